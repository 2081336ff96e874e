package daemon

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/cluster"
	"github.com/recorder/recorder/internal/web"
)

// The server has no WriteTimeout, which would cut off a long download. Instead the web routes
// give each write a deadline, and the routes here give one to the whole response.
const (
	readHeaderTimeout = 10 * time.Second
	readTimeout       = 30 * time.Second
	responseTimeout   = 30 * time.Second
	idleTimeout       = 2 * time.Minute
	maxHeaderBytes    = 64 << 10

	// drainTimeout lets a short request finish at shutdown without a download holding it up.
	drainTimeout = 300 * time.Millisecond
)

type server struct {
	http     *http.Server
	listener net.Listener
	url      string
}

func (d *daemon) listen() (*server, error) {
	settings := d.atStart.HTTP
	s := &server{http: newHTTPServer(d.Logger), listener: d.Listener}
	scheme := "http"
	if settings.TLSCertFile != "" {
		d.certificate = &certificate{}
		if settings.SecretProblem != "" {
			d.certificate.await(settings.TLSCertFile, settings.TLSKeyFile)
		} else if err := d.certificate.load(settings.TLSCertFile, settings.TLSKeyFile); err != nil {
			return nil, err
		}
		s.http.TLSConfig = &tls.Config{GetCertificate: d.certificate.get, MinVersion: tls.VersionTLS12}
		scheme = "https"
	}
	if s.listener == nil {
		var err error
		if s.listener, err = net.Listen("tcp", settings.Listen); err != nil {
			return nil, fmt.Errorf("http.listen: %w", err)
		}
	}
	address := s.listener.Addr().(*net.TCPAddr)
	s.url = scheme + "://" + reachableAddress(address) + "/"

	connections := limitConnections(s.http, d.descriptors.connections(), d.metrics.CountClosedConnection)
	d.web = web.New(web.Options{
		HTTP: settings, Loopback: address.IP.IsLoopback(), Status: d.fleet, Archive: d.store.Archive(), Logger: d.Logger,
		Descriptors: d.descriptors.forFootage(), KeepConnection: connections.keep, Cluster: d.node, Pauser: d.fleet,
		Feed: d.fleet.feed,
	})
	d.node.SetView(d.web)
	d.web.SetExport(d.atStart.Export)
	routes := http.NewServeMux()
	routes.Handle("/", d.web)
	routes.Handle(cluster.Prefix, d.node.Handler())
	routes.Handle("GET /metrics", withResponseTimeout(d.metrics.Handler(d.fleet).ServeHTTP))
	routes.Handle("GET /healthz", withResponseTimeout(d.health.serveLive))
	routes.Handle("GET /readyz", withResponseTimeout(d.health.serveReady))
	s.http.Handler = routes
	return s, nil
}

func newHTTPServer(logger *zap.Logger) *http.Server {
	// What the server has to say is mostly failed handshakes, of which anyone on the network can cause any number.
	errorLog, _ := zap.NewStdLogAt(logger, zap.DebugLevel) // fails only for an unknown level
	return &http.Server{
		ReadHeaderTimeout: readHeaderTimeout,
		ReadTimeout:       readTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          errorLog,
		// A stream's write deadline cannot interrupt a blocked connection, so a stalled client would keep its place for clips.
		HTTP2: &http.HTTP2Config{WriteByteTimeout: responseTimeout},
	}
}

// reachableAddress is an address that a browser on this host can open.
func reachableAddress(address *net.TCPAddr) string {
	if address.IP.IsUnspecified() {
		return net.JoinHostPort("localhost", strconv.Itoa(address.Port))
	}
	return address.String()
}

func withResponseTimeout(handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(responseTimeout)) // fails only if the client has gone
		handler(w, r)
	}
}

func (s *server) serve() error {
	if s.http.TLSConfig != nil {
		return s.http.ServeTLS(s.listener, "", "")
	}
	return s.http.Serve(s.listener)
}

func (s *server) close() {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	_ = s.listener.Close() // in case serving never began
}
