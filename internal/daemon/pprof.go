package daemon

import (
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"net/netip"

	"go.uber.org/zap"
)

const maxProfileConnections = 8

// ServeProfiles serves /debug/pprof/ until stop is called. Profiles have no login, so address must be on loopback.
func ServeProfiles(address string, logger *zap.Logger) (stop func(), err error) {
	if !isLoopback(address) {
		return nil, fmt.Errorf("%q is not a loopback address and port, such as 127.0.0.1:6060", address)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	routes := http.NewServeMux()
	routes.HandleFunc("/debug/pprof/", pprof.Index)
	routes.HandleFunc("/debug/pprof/profile", pprof.Profile)
	routes.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	routes.HandleFunc("/debug/pprof/trace", pprof.Trace)
	s := &server{http: newHTTPServer(logger), listener: listener}
	s.http.Handler = routes
	limitConnections(s.http, maxProfileConnections, func(bool) {})
	logger.Info("serving profiles", zap.String("profiles", "http://"+listener.Addr().String()+"/debug/pprof/"))
	go func() { _ = s.serve() }() // recording goes on without profiles
	return s.close, nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}
