package web

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	stateRecording    = "recording"
	stateNotRecording = "not_recording"
	statePaused       = "paused"
	stateOffSchedule  = "off_schedule"
	stateArchived     = "archived" // has footage here, but is not among the cameras to record
)

var idleStates = map[string]string{storage.ReasonPaused: statePaused, storage.ReasonSchedule: stateOffSchedule}

type cameraBody struct {
	Name          string     `json:"name"`
	Title         string     `json:"title,omitempty"`
	SubstreamOf   string     `json:"substream_of,omitempty"`
	State         string     `json:"state"`
	Problem       string     `json:"problem,omitempty"`
	SoundLeftOut  string     `json:"sound_left_out,omitempty"`
	LastError     string     `json:"last_error,omitempty"`
	Since         timestamp  `json:"since,omitzero"`
	IdleUntil     timestamp  `json:"idle_until,omitzero"`
	Video         *videoBody `json:"video,omitempty"`
	Audio         *audioBody `json:"audio,omitempty"`
	BitsPerSecond int64      `json:"bits_per_second"`
	Bytes         int64      `json:"bytes"`
	Oldest        timestamp  `json:"oldest,omitzero"`
	Newest        timestamp  `json:"newest,omitzero"`
	MaxAgeSeconds int64      `json:"max_age_seconds,omitempty"`

	EventSource *eventSourceBody `json:"event_source,omitempty"`
	RecordedBy  []int            `json:"recorded_by,omitempty"`
}

type eventSourceBody struct {
	Up      bool      `json:"up"`
	Since   timestamp `json:"since"`
	Problem string    `json:"problem,omitempty"`
}

// describeEventSource gives no problem for an idle camera, whose source is not meant to be up.
func describeEventSource(camera status.Camera) *eventSourceBody {
	source := camera.EventSource
	if source == nil {
		return nil
	}
	body := &eventSourceBody{Up: source.Up, Since: timestamp{source.Since}}
	if !camera.IsIdle() {
		body.Problem = source.Problem
	}
	return body
}

type videoBody struct {
	Codec  string `json:"codec"`
	Width  int    `json:"width"`
	Height int    `json:"height"`
}

type audioBody struct {
	Codec      string `json:"codec"`
	SampleRate int    `json:"sample_rate"`
	Channels   int    `json:"channels"`
}

func describeVideo(track *media.Track) *videoBody {
	if track == nil {
		return nil
	}
	return &videoBody{track.Codec.String(), track.Width, track.Height}
}

func describeAudio(track *media.Track) *audioBody {
	if track == nil {
		return nil
	}
	return &audioBody{track.Codec.String(), track.ClockRate, track.Channels}
}

func describeArchived(name string, usage storage.Usage) cameraBody {
	return cameraBody{Name: name, State: stateArchived, Bytes: usage.Bytes, Oldest: timestamp{usage.Oldest}, Newest: timestamp{usage.Newest}}
}

func describeConfigured(camera status.Camera, usage storage.Usage) cameraBody {
	body := describeArchived(camera.Name, usage)
	body.State, body.Problem = stateNotRecording, camera.Problem()
	if camera.Recording() {
		body.State, body.BitsPerSecond = stateRecording, int64(camera.BitsPerSecond)
	}
	if camera.IsIdle() {
		body.State, body.IdleUntil = idleStates[camera.Idle.Reason], timestamp{camera.Idle.Until}
	}
	body.LastError, body.Since = camera.Source.LastError, timestamp{camera.Source.Since}
	body.Video, body.Audio = describeVideo(camera.Source.Video.Track), describeAudio(camera.Source.Audio.Track)
	if sound := camera.Source.SoundLeftOut; sound != body.Problem && !camera.IsIdle() {
		body.SoundLeftOut = sound
	}
	body.MaxAgeSeconds, body.EventSource = int64(camera.MaxAge.Seconds()), describeEventSource(camera)
	return body
}

// ownCameras lists this shard's cameras and then those that only have footage here. It never waits for the disk.
func (s *Server) ownCameras() []cameraBody {
	usage := usageWithBackup(s.status.Storage())
	bodies := []cameraBody{}
	for _, camera := range s.status.Cameras() {
		bodies = append(bodies, describeConfigured(camera, usage[camera.Name]))
		delete(usage, camera.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(usage)) {
		if !usage[name].Oldest.IsZero() {
			bodies = append(bodies, describeArchived(name, usage[name]))
		}
	}
	return bodies
}

// usageWithBackup has the sizes of what is local, and the times of all that can be played.
func usageWithBackup(stats storage.Stats) map[string]storage.Usage {
	all := make(map[string]storage.Usage, len(stats.Cameras))
	maps.Copy(all, stats.Cameras)
	for name, copied := range stats.Backup.Cameras {
		usage := all[name]
		if usage.Segments == 0 || copied.Oldest.Before(usage.Oldest) {
			usage.Oldest = copied.Oldest
		}
		if copied.Newest.After(usage.Newest) {
			usage.Newest = copied.Newest
		}
		all[name] = usage
	}
	return all
}

// findCamera is the only way for a name from a request to reach the archive, so no such name can be a path.
func (s *Server) findCamera(name string) (cameraBody, error) {
	for _, camera := range s.cameras() {
		if camera.Name == name {
			return camera, nil
		}
	}
	// Footage from earlier runs can be read before it has been counted, and so can that of other shards in the backup.
	if stats := s.status.Storage(); !stats.Indexed || stats.Backup.IsOn {
		if stored, _, err := s.footage.Load().Cameras(context.Background()); err == nil && slices.Contains(stored, name) {
			return describeArchived(name, storage.Usage{}), nil
		}
	}
	return cameraBody{}, refuse(http.StatusNotFound, "there is no camera %.100q", name)
}

// label adds what the configuration says of a camera.
func (r request) label(camera cameraBody) cameraBody {
	label := r.labels[camera.Name]
	if camera.Title = label.title; r.covers(label.substreamOf) {
		camera.SubstreamOf = label.substreamOf
	}
	return camera
}

func (s *Server) listCameras(w http.ResponseWriter, r request) error {
	cameras := slices.DeleteFunc(s.cameras(), func(camera cameraBody) bool { return !r.covers(camera.Name) })
	writeJSON(w, http.StatusOK, map[string]any{"cameras": describeAll(cameras, r.label), "now": timestamp{time.Now()}})
	return nil
}

func (s *Server) getCamera(w http.ResponseWriter, r request) error {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, r.label(camera))
	return nil
}
