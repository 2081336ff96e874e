package web

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/recorder/recorder/pkg/export"
)

// keyframeSettleTime is how long footage may take to reach the disk, and how far apart keyframes may be in unbroken footage.
const keyframeSettleTime = time.Minute

func (s *Server) serveKeyframe(w http.ResponseWriter, r request) error {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return err
	}
	query, err := r.query("at")
	if err != nil {
		return err
	}
	at, err := parseTime("at", cmp.Or(query.Get("at"), "now"), time.Now())
	if err != nil {
		return err
	}
	if err := s.limits.playback.enter(r.Context(), s.limits.queueTimeout); err != nil {
		return err
	}
	defer s.limits.playback.leave()
	clip, content, err := s.readKeyframe(r.Context(), camera.Name, at)
	if err != nil {
		return err
	}

	info, header := clip.Info(), w.Header()
	header.Set("Content-Type", "video/mp4")
	header.Set("ETag", clip.ETag())
	header.Set("Cache-Control", keyframeCaching(query.Get("at"), info.From))
	header.Set("Vary", "Cookie, Authorization") // so that the next login in this browser is asked for its own rights
	header.Set("Recorder-At", timestamp{info.From}.String())
	header.Set("Recorder-Codec", info.Video.Codec.String())
	s.auditClip(r, clipOrder{camera: camera.Name, isPlayback: true}, info)
	// Not every ResponseWriter has deadlines; those on a connection do.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.limits.stallTimeout))
	http.ServeContent(w, r.Request, "", time.Time{}, bytes.NewReader(content))
	return nil
}

// readKeyframe reads the whole file before any is sent, so that a failure gets a status and never reaches a cache. The clip is closed.
func (s *Server) readKeyframe(ctx context.Context, camera string, at time.Time) (*export.Clip, []byte, error) {
	clip, err := export.Keyframe(ctx, s.footage.Load(), camera, at)
	if errors.Is(err, export.ErrNoFootage) {
		return nil, nil, refuseAsAbsent(err, "picture of "+camera+" at or before that time")
	} else if err != nil {
		return nil, nil, err
	}
	defer func() { _ = clip.Close() }() // it has only read
	content := make([]byte, clip.Size())
	_, err = io.ReadFull(clip, content)
	return clip, content, err
}

// keyframeCaching lets a browser keep an answer that will not change. One would if the time is relative,
// if its footage is still being written, or if it lies in a gap, which the backup may fill.
func keyframeCaching(asked string, shown time.Time) string {
	at, err := time.Parse(time.RFC3339, asked)
	if err != nil || time.Since(at) < keyframeSettleTime || at.Sub(shown) > keyframeSettleTime {
		return "private, no-cache"
	}
	return "private, max-age=3600"
}
