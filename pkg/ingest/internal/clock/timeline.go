// Package clock gives frames their time. The camera gives the spacing of frames; the host gives the time of day.
// It has no clock of its own, so tests can run it through a month in seconds.
package clock

import (
	"bytes"
	"math"
	"time"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// A track's first frames are held until no arrival has moved the estimate for settleQuiet seconds.
	// That reveals a start-up burst and reordered pictures before any time is final.
	settleQuiet     = 0.5
	settleTolerance = 0.030
	maxSettle       = 3.0
	maxHeldBytes    = 32 << 20
	maxHeldFrames   = 4096

	// A smaller change between the host's two clocks is not worth a new file.
	wallStep = 50 * time.Millisecond
)

var (
	faultJump     = media.Fault{Kind: "timestamp_jump", Text: "the timestamps jumped; every frame was kept and timed by its arrival"}
	faultRepeated = media.Fault{Kind: "timestamp_repeated", Text: "a timestamp repeated or fell back; the frame was kept"}
	faultRate     = media.Fault{Kind: "wrong_clock_rate", Text: "the timestamps run at a plainly wrong rate; frames are timed by their arrival"}
	faultWallStep = media.Fault{Kind: "host_clock_step", Text: "this machine's clock was stepped; the new time of day is used"}
	faultReports  = media.Fault{Kind: "bad_sender_reports", Text: "the sender reports disagree with arrival times and are not used for lip sync"}
)

// Output takes what a Timeline produces.
type Output interface {
	Write(sample media.Sample)
	Fault(fault media.Fault)
}

// frame is a unit with its place in its track's media time, which has no jumps.
type frame struct {
	depack.Unit
	media   float64
	onTrack *track
}

// Timeline times the tracks of one session.
type Timeline struct {
	out          Output
	video, audio track
	pictures     pictureStamps
	sound        soundStamps
	decode       decodeOrder
	lipSync      lipSync

	now float64 // monotonic seconds

	// wallOrigin is the time of day at monotonic zero.
	wallOrigin, steppedOrigin time.Time

	held      []frame
	heldBytes int
}

// New returns the Timeline of a new session.
func New(out Output) *Timeline { return &Timeline{out: out} }

// Advance sets the present, on the monotonic clock and as the time of day.
func (t *Timeline) Advance(monotonic time.Duration, wall time.Time) {
	t.now = monotonic.Seconds()
	origin := wall.Round(0).Add(-monotonic)
	switch {
	case t.wallOrigin.IsZero():
		t.wallOrigin = origin
	case origin.Sub(t.wallOrigin).Abs() < wallStep:
		t.steppedOrigin = time.Time{}
	case origin.Sub(t.steppedOrigin).Abs() < wallStep:
		t.wallOrigin = origin
		t.out.Fault(faultWallStep)
	default:
		// The thread may have been paused between reading the two clocks, so a step must be seen twice.
		t.steppedOrigin = origin
	}
}

// Push takes the next unit of either track, and the time at which its last packet arrived.
// afterLoss says that some of the track is missing before it.
func (t *Timeline) Push(unit depack.Unit, arrived time.Duration, afterLoss bool) {
	f := frame{Unit: unit}
	if unit.Track.Codec.IsVideo() {
		f.onTrack = &t.video
		t.sound.notePicture(arrived.Seconds())
		f.media = t.pictures.place(&f.Unit, &t.video, arrived.Seconds(), t.out)
	} else {
		f.onTrack = &t.audio
		f.media = t.sound.place(&f.Unit, afterLoss, &t.audio, arrived.Seconds(), t.out)
	}
	// Audio waits with the first pictures, because a file cannot take it before them.
	if f.onTrack.settled && !t.video.settling() {
		t.emit(&f)
		return
	}
	f.Data = bytes.Clone(f.Data)
	t.held = append(t.held, f)
	if t.heldBytes += len(f.Data); t.heldBytes > maxHeldBytes || len(t.held) > maxHeldFrames {
		t.Flush()
	}
}

// Settle releases the held frames once their time is known. Call it after each batch.
func (t *Timeline) Settle() {
	waitedFor := &t.audio
	if t.video.settling() {
		waitedFor = &t.video
	}
	if waitedFor.settling() && (t.now-waitedFor.movedAt >= settleQuiet || t.now-waitedFor.startedAt >= maxSettle) {
		t.Flush()
	}
}

// Flush releases the held frames now.
func (t *Timeline) Flush() {
	if t.video.settling() {
		t.decode.learn(t.held, &t.video)
	}
	t.video.settled, t.audio.settled = t.video.line.started, t.audio.line.started
	for i := range t.held {
		t.emit(&t.held[i])
	}
	t.held, t.heldBytes = nil, 0
}

// NeedsExactArrivals says that reading in batches would blur the time: at the start, and when frames are few.
func (t *Timeline) NeedsExactArrivals() bool {
	const sparseInterval = 0.15
	lead := &t.video
	if !lead.line.started {
		lead = &t.audio
	}
	return !lead.settled || t.audio.settling() || lead.interval*lead.line.rate > sparseInterval
}

// Restart says that a track has a new source, first heard at that time, whose timestamps are unrelated to the old ones.
func (t *Timeline) Restart(video bool, heardAt time.Duration) {
	track := t.track(video)
	track.unrelated, track.restartedAt = true, heardAt.Seconds()
}

// DriftPPM is how much faster than the host's clock a track's clock runs.
func (t *Timeline) DriftPPM(video bool) float64 { return t.track(video).line.driftPPM }

func (t *Timeline) track(video bool) *track {
	if video {
		return &t.video
	}
	return &t.audio
}

func (t *Timeline) emit(f *frame) {
	track, decodeMedia, length := f.onTrack, f.media, f.onTrack.interval
	if track == &t.video {
		decodeMedia = t.decode.next(f, track.interval)
	} else {
		length = float64(f.Samples) / float64(f.Track.ClockRate)
	}
	dts := track.slew(decodeMedia, t.out)
	sample := media.Sample{
		Track:    f.Track,
		Data:     f.Data,
		DTS:      duration(dts),
		PTS:      duration(dts + (f.media-decodeMedia)*track.pace),
		Duration: duration(max(minStep, length*track.pace)),
		Keyframe: f.Keyframe,
	}
	sample.Wall = t.wallOrigin.Add(sample.DTS)
	t.out.Write(sample)
}

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
