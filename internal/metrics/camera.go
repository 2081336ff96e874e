package metrics

import (
	"maps"
	"slices"

	dto "github.com/prometheus/client_model/go"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

type camera struct {
	status.Camera
	footage storage.Usage
	events  storage.EventStats
}

// cameraSubjects leaves out the footage of cameras that are no longer recorded; the storage total has it.
func cameraSubjects(cameras []status.Camera, stats storage.Stats) []subject[camera] {
	subjects := make([]subject[camera], len(cameras))
	for i, c := range cameras {
		subjects[i] = subject[camera]{camera{c, stats.Cameras[c.Name], stats.Events[c.Name]}, []*dto.LabelPair{labelPair("camera", c.Name)}}
	}
	return subjects
}

var cameraFamilies = []family[camera]{
	{"recorder_camera_up", gauge, "", "1 while the camera delivers frames.",
		single(func(c *camera) float64 { return flag(c.Source.Up) })},
	{"recorder_camera_recording", gauge, "", "1 while the camera delivers readable frames and they reach the disk.",
		single(func(c *camera) float64 { return flag(c.Recording()) })},
	{"recorder_camera_sound_left_out", gauge, "", "1 while the camera offers sound that is wanted and not recorded.",
		single(func(c *camera) float64 { return flag(c.Source.SoundLeftOut != "" && !c.IsIdle()) })},
	{"recorder_camera_idle", gauge, "reason", "1 while the camera is not meant to record: it is paused, or else outside its schedule.", idle},
	{"recorder_frames_total", counter, "track", "Frames received.",
		byTrack(func(t *ingest.TrackStatus) float64 { return float64(t.Frames) })},
	{"recorder_received_bytes_total", counter, "track", "Bytes of media received; eight times its rate is the bit rate.",
		byTrack(func(t *ingest.TrackStatus) float64 { return float64(t.Bytes) })},
	{"recorder_packets_total", counter, "track", "RTP packets received.",
		byTrack(func(t *ingest.TrackStatus) float64 { return float64(t.Packets) })},
	{"recorder_lost_packets_total", counter, "track", "RTP packets that never arrived.",
		byTrack(func(t *ingest.TrackStatus) float64 { return float64(t.LostPackets) })},
	{"recorder_clock_drift_ratio", gauge, "track", "How much faster the camera's clock runs than the host's; 0.0001 is 100 ppm.",
		byTrack(func(t *ingest.TrackStatus) float64 { return t.DriftPPM / 1e6 })},
	{"recorder_last_keyframe_timestamp_seconds", gauge, "", "When the last keyframe arrived; 0 if none has.",
		single(func(c *camera) float64 { return unixSeconds(c.Source.LastKeyframe) })},
	{"recorder_reconnects_total", counter, "reason", "Sessions that ended or failed to start.", reconnects},
	{"recorder_faults_total", counter, "kind", "Faults of the camera that recording went on in spite of.", faults},
	{"recorder_dropped_frames_total", counter, "reason", "Frames that were not stored.", droppedFrames},

	{"recorder_written_bytes_total", counter, "", "Bytes written to disk.",
		single(func(c *camera) uint64 { return c.Writer.WrittenBytes })},
	{"recorder_segments_total", counter, "", "Segments begun.",
		single(func(c *camera) uint64 { return c.Writer.Segments })},
	{"recorder_gaps_total", counter, "", "Breaks in the footage.",
		single(func(c *camera) uint64 { return c.Writer.Gaps })},
	{"recorder_write_errors_total", counter, "", "Failed attempts to create, write, sync or close a file.",
		single(func(c *camera) uint64 { return c.Writer.WriteErrors })},
	{"recorder_last_write_timestamp_seconds", gauge, "", "When footage last reached the file system; 0 if none has.",
		single(func(c *camera) float64 { return unixSeconds(c.Writer.LastWrite) })},
	{"recorder_last_sync_timestamp_seconds", gauge, "", "When footage was last made durable; 0 if none has been.",
		single(func(c *camera) float64 { return unixSeconds(c.Writer.LastSync) })},
	{"recorder_queue_bytes", gauge, "", "Footage in memory that waits for the disk.",
		single(func(c *camera) int64 { return c.Writer.QueuedBytes })},

	{"recorder_live_viewers", gauge, "", "Open live streams.",
		single(func(c *camera) int64 { return int64(c.Live.Viewers) })},
	{"recorder_live_buffer_bytes", gauge, "", "Footage in memory for live viewers.",
		single(func(c *camera) int64 { return int64(c.Live.HeldBytes) })},
	{"recorder_live_skips_total", counter, "", "Times that a live viewer fell behind and skipped to the latest keyframe.",
		single(func(c *camera) uint64 { return c.Live.Skips })},

	{"recorder_footage_bytes", gauge, "", "Size of the camera's footage.",
		single(func(c *camera) int64 { return c.footage.Bytes })},
	{"recorder_oldest_footage_timestamp_seconds", gauge, "", "Start of the camera's oldest footage; 0 if there is none.",
		single(func(c *camera) float64 { return unixSeconds(c.footage.Oldest) })},
	{"recorder_max_age_seconds", gauge, "", "The camera's max_age; 0 if it has none.",
		single(func(c *camera) float64 { return c.MaxAge.Seconds() })},

	{"recorder_events_total", counter, "kind", "Events that were stored.", storedEvents},
	{"recorder_dropped_events_total", counter, "", "Events that could not be stored.",
		single(func(c *camera) uint64 { return c.events.Dropped })},
}

func idle(c *camera, emit emitFunc) {
	for _, reason := range []string{storage.ReasonPaused, storage.ReasonSchedule} {
		emit(reason, flag(c.Idle.Reason == reason))
	}
}

// byTrack always reports video, so that a camera that never connected has a 0, and audio once there is any.
func byTrack(value func(*ingest.TrackStatus) float64) reader[camera] {
	return func(c *camera, emit emitFunc) {
		if audio := &c.Source.Audio; audio.Track != nil || audio.Packets > 0 {
			emit("audio", value(audio))
		}
		emit("video", value(&c.Source.Video))
	}
}

// reconnects starts the everyday reasons at 0, so that increase() sees their first occurrence.
// The others last until someone mends them, and would add seven idle series to every camera.
func reconnects(c *camera, emit emitFunc) {
	counts := map[string]uint64{"closed": 0, "stalled": 0, "unreachable": 0}
	for reason, count := range c.Source.Reconnects {
		if count > 0 {
			counts[reason] = count
		}
	}
	emitCounts(counts, emit)
}

// faults adds up by kind, since one kind may be worded in several ways. The commonest starts at 0,
// so that the metric exists for a faultless camera too.
func faults(c *camera, emit emitFunc) {
	counts := map[string]uint64{"packet_loss": 0}
	for fault, count := range c.Source.Faults {
		counts[fault.Kind] += count
	}
	emitCounts(counts, emit)
}

// storedEvents starts every kind at 0 once the camera has a source of events, so that increase() sees the first of each.
// Other cameras are spared the idle series.
func storedEvents(c *camera, emit emitFunc) {
	if c.events.Written == nil {
		emit("motion", 0)
		return
	}
	for _, kind := range slices.Sorted(slices.Values(storage.EventKinds())) {
		emit(kind, float64(c.events.Written[kind]))
	}
}

// droppedFrames joins the writer's drops with the frames that arrived beyond repair.
func droppedFrames(c *camera, emit emitFunc) {
	const damaged = "damaged"
	counts := map[string]uint64{damaged: 0}
	maps.Copy(counts, c.Writer.Dropped)
	for fault, count := range c.Source.Faults {
		if fault.DropsFrame {
			counts[damaged] += count
		}
	}
	emitCounts(counts, emit)
}
