package web

import (
	"context"
	"net/http"
	"strings"
	"time"
)

// ServeOwnLive implements cluster.View. The peer has checked the login, and writes the audit line.
func (s *Server) ServeOwnLive(w http.ResponseWriter, r *http.Request) {
	if err := s.serveOwnLive(w, request{Request: r, isFromPeer: true}, r.PathValue("camera")); err != nil {
		refused := refusalFor(err)
		http.Error(w, refused.text, refused.status)
	}
}

// relayLive passes on the stream of the first peer that gives one.
func (s *Server) relayLive(w http.ResponseWriter, r request, camera cameraBody) error {
	if err := s.limits.live.enter(r.Context(), s.limits.queueTimeout); err != nil {
		return err
	}
	defer s.limits.live.leave()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	var answer *http.Response
	var err error
	for _, peer := range camera.RecordedBy {
		if answer, err = s.cluster.OpenLive(ctx, peer, camera.Name); err == nil {
			break
		}
	}
	if err != nil {
		return &refusal{status: http.StatusServiceUnavailable, retryAfter: 2 * time.Second, text: "the shard that records " + camera.Name + " gives no live view: " + err.Error()}
	}
	defer func() { _ = answer.Body.Close() }()
	for name, values := range answer.Header {
		if name == "Content-Type" || name == "X-Accel-Buffering" || strings.HasPrefix(name, "Recorder-") && name != "Recorder-Shard" {
			w.Header()[name] = values
		}
	}
	silence := time.AfterFunc(s.limits.silenceTimeout, cancel)
	defer silence.Stop()
	sender, buffer := s.newSender(w, r, s.limits.live), make([]byte, chunkBytes)
	for r.Method != http.MethodHead && err == nil {
		var n int
		if n, err = answer.Body.Read(buffer); n > 0 {
			silence.Reset(s.limits.silenceTimeout)
			now := time.Now()
			s.auditPlayback(r, camera.Name, now, now.Add(time.Nanosecond))
			if sender.sendNow(buffer[:n]) != nil {
				break
			}
		}
	}
	return nil
}
