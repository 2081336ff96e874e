package web

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/pkg/export"
)

// audit writes a line that says who did something, and from where. Neither the log's level nor its rate limit drops it.
func (s *Server) audit(r request, action string, what ...zap.Field) {
	who := zap.String("by", r.who())
	s.auditLog.Info(action, append(append([]zap.Field{who}, clientFields(r.Request)...), what...)...)
}

// clientFields keeps X-Forwarded-For apart from the address that connected, since any client can write that header.
func clientFields(r *http.Request) []zap.Field {
	fields := []zap.Field{zap.String("client", r.RemoteAddr)}
	if chain := forwardedFor(r); chain != "" {
		fields = append(fields, zap.String("forwarded_for", chain))
	}
	return fields
}

func forwardedFor(r *http.Request) string {
	const maxChainBytes = 200
	chain := strings.Join(r.Header.Values("X-Forwarded-For"), ", ")
	return chain[max(0, len(chain)-maxChainBytes):] // a proxy adds to the end
}

func (r request) who() string { return cmp.Or(r.grant.Name, "anonymous") }

// auditClip runs before the first byte is sent, so that a download that breaks off has its line too.
func (s *Server) auditClip(r request, order clipOrder, info export.Info) {
	if r.Method == http.MethodHead {
		return
	}
	if !order.isPlayback {
		part := zap.Skip()
		if byteRange := r.Header.Get("Range"); byteRange != "" {
			part = zap.String("part", fmt.Sprintf("%.60s", byteRange))
		}
		s.audit(r, "download", logging.Footage(order.camera, info.From, info.To), part)
		return
	}
	s.auditPlayback(r, order.camera, info.From, info.To)
}

func (s *Server) auditPlayback(r request, camera string, start, end time.Time) {
	if r.isFromPeer {
		return
	}
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	for from := start.Truncate(watchedLength); from.Before(end); from = from.Add(watchedLength) {
		if s.watched.isNew(viewing{r.grant.Name, host, camera, from.Unix()}) {
			s.audit(r, "playback", logging.Footage(camera, from, from.Add(watchedLength)))
		}
	}
}

// A player asks for footage every few seconds, so playback gets one line for each watchedLength of footage that it touches.
// Without any, playback would be a way to take footage unseen.
const (
	watchedLength = 10 * time.Minute
	watchedMemory = time.Hour
	maxViewings   = 4096
)

type viewing struct {
	login, host, camera string
	fromUnix            int64
}

// viewings remembers what has had its line. Forgetting only repeats a line.
type viewings struct {
	mutex    sync.Mutex
	seen     map[viewing]bool
	forgetAt time.Time
}

func (v *viewings) isNew(one viewing) bool {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if now := time.Now(); now.After(v.forgetAt) || len(v.seen) >= maxViewings {
		v.seen, v.forgetAt = map[viewing]bool{}, now.Add(watchedMemory)
	}
	wasSeen := v.seen[one]
	v.seen[one] = true
	return !wasSeen
}
