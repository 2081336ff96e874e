package web

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/pkg/stream"
)

const (
	defaultStreamLength = 10 * time.Second
	maxStreamSpeed      = 1024
)

func (s *Server) serveLive(w http.ResponseWriter, r request) error {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return err
	}
	if len(camera.RecordedBy) > 0 && !slices.Contains(camera.RecordedBy, s.cluster.Index()) {
		return s.relayLive(w, r, camera)
	}
	return s.serveOwnLive(w, r, camera.Name)
}

func (s *Server) serveOwnLive(w http.ResponseWriter, r request, camera string) error {
	feed := s.feed(camera)
	if feed == nil {
		return refuse(http.StatusConflict, "%s is not recorded here, so it has no live view", camera)
	}
	if err := s.limits.live.enter(r.Context(), s.limits.queueTimeout); err != nil {
		return err
	}
	defer s.limits.live.leave()

	patient, cancel := context.WithTimeout(r.Context(), s.limits.silenceTimeout)
	defer cancel()
	live, err := feed.Watch(patient, lookupSource{s.archive, s.limits}, camera)
	if errors.Is(err, stream.ErrNoFootage) || errors.Is(err, context.DeadlineExceeded) {
		return &refusal{status: http.StatusServiceUnavailable, retryAfter: 2 * time.Second, text: camera + " is sending no pictures"}
	} else if err != nil {
		return err
	}
	s.sendStream(w, r, camera, live, s.limits.live)
	return nil
}

func (s *Server) servePlay(w http.ResponseWriter, r request) error {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return err
	}
	options, err := parseStreamOptions(r, s.limits.playback.maxLength)
	if err != nil {
		return err
	}
	if err := s.limits.playback.enter(r.Context(), s.limits.queueTimeout); err != nil {
		return err
	}
	defer s.limits.playback.leave()
	if s.keepConnection != nil {
		defer s.keepConnection(r.Context())()
	}

	recorded, err := stream.Recorded(r.Context(), s.footage.Load(), camera.Name, options)
	if errors.Is(err, stream.ErrNoFootage) {
		return refuse(http.StatusNotFound, "there is no footage of %s from that time on", camera.Name)
	} else if err != nil {
		return err
	}
	s.sendStream(w, r, camera.Name, recorded, s.limits.playback)
	return nil
}

func parseStreamOptions(r request, maxLength time.Duration) (stream.Options, error) {
	options := stream.Options{Length: defaultStreamLength, Speed: 1}
	query, err := r.query("from", "continues", "length", "speed")
	if err != nil {
		return options, err
	}
	if query.Get("from") == "" {
		return options, refuse(http.StatusBadRequest, `from is needed, as in "2026-12-20T14:30:00Z" or "-10m"`)
	}
	if options.From, err = parseTime("from", query.Get("from"), time.Now()); err != nil {
		return options, err
	}
	if query.Has("continues") {
		if options.Continues, err = strconv.ParseBool(query.Get("continues")); err != nil {
			return options, refuse(http.StatusBadRequest, "continues must be true or false")
		}
	}
	if query.Has("length") {
		if options.Length, err = units.ParseDuration(query.Get("length")); err != nil || options.Length <= 0 || options.Length > maxLength {
			return options, refuse(http.StatusBadRequest, `length must be a duration such as "10s", of at most %s`, units.FormatDuration(maxLength))
		}
	}
	if query.Has("speed") {
		if options.Speed, err = strconv.Atoi(query.Get("speed")); err != nil || options.Speed < 1 || options.Speed > maxStreamSpeed {
			return options, refuse(http.StatusBadRequest, "speed must be a whole number from 1 to %d", maxStreamSpeed)
		}
	}
	return options, nil
}

// sendStream sends each fragment as soon as there is one, and closes the stream.
func (s *Server) sendStream(w http.ResponseWriter, r request, camera string, from *stream.Stream, place *pool) {
	defer from.Close()
	w.Header().Set("Content-Type", "video/mp4")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold fragments back
	w.Header().Set("Recorder-Origin", timestamp{from.Origin}.String())
	if from.Video != nil {
		w.Header().Set("Recorder-Video", from.Video.Codec.String())
	}
	if from.Audio != nil {
		w.Header().Set("Recorder-Audio", strings.ReplaceAll(from.Audio.Codec.String(), "µ", "u")) // a header is ASCII
	}
	if r.Method == http.MethodHead {
		return
	}
	sender := s.newSender(w, r, place)
	for {
		patient, cancel := context.WithTimeout(r.Context(), s.limits.silenceTimeout)
		data, at, err := from.Next(patient)
		if cancel(); err != nil {
			if !errors.Is(err, io.EOF) && r.Context().Err() == nil {
				sender.failure = err
			}
			break
		}
		s.auditPlayback(r, camera, at, at.Add(time.Nanosecond))
		if sender.sendNow(data) != nil {
			break
		}
	}
	if sender.failure != nil {
		s.logger.Warn("a stream was broken off", zap.String("camera", camera), zap.String("client", r.RemoteAddr), zap.Error(sender.failure))
	}
}

// lookupSource makes each use of the disk take a place among the lookups, for as long as it has a file open.
type lookupSource struct {
	source storage.Source
	limits *limits
}

func (l lookupSource) List(ctx context.Context, camera string, from, to time.Time) (storage.Listing, error) {
	if err := l.limits.lookups.enter(ctx, l.limits.queueTimeout); err != nil {
		return storage.Listing{}, err
	}
	defer l.limits.lookups.leave()
	return l.source.List(ctx, camera, from, to)
}

func (l lookupSource) Open(ctx context.Context, segment storage.Segment) (storage.SegmentFiles, error) {
	if err := l.limits.lookups.enter(ctx, l.limits.queueTimeout); err != nil {
		return nil, err
	}
	files, err := l.source.Open(ctx, segment)
	if err != nil {
		l.limits.lookups.leave()
		return nil, err
	}
	return lookupFiles{files, l.limits.lookups}, nil
}

type lookupFiles struct {
	storage.SegmentFiles
	place *pool
}

func (l lookupFiles) Close() error {
	defer l.place.leave()
	return l.SegmentFiles.Close()
}
