// Package clock gives frames their time. The camera's timestamps give the spacing of frames, and their arrival on the host
// gives the time of day. The caller passes the present in, so tests can run through a month in seconds.
package clock

import (
	"bytes"
	"math"
	"time"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// A track's first frames are held back until no arrival has moved the estimate of their time for settleQuiet seconds.
	// Many cameras begin with a burst of buffered frames, and the wait shows that, and any reordering, before a time is
	// final.
	settleQuiet     = 0.5
	settleTolerance = 0.030
	maxSettle       = 3.0
	maxHeldBytes    = 32 << 20
	maxHeldFrames   = 4096

	// The time of day counts as stepped when it moves this far against the monotonic clock. Less is not worth a new file.
	wallStep = 50 * time.Millisecond
)

var (
	faultJump     = media.Fault{Kind: "timestamp_jump", Text: "the timestamps jumped; every frame was kept and timed by its arrival"}
	faultRepeated = media.Fault{Kind: "timestamp_repeated", Text: "a timestamp repeated or fell back; the frame was kept"}
	faultRate     = media.Fault{Kind: "wrong_clock_rate", Text: "the timestamps run at a plainly wrong rate; frames are timed by their arrival"}
	faultWallStep = media.Fault{Kind: "host_clock_step", Text: "this machine's clock was stepped; the new time of day is used"}
	faultReports  = media.Fault{Kind: "bad_sender_reports", Text: "the sender reports disagree with arrival times and are not used for lip sync"}
)

// Output takes what a Model produces.
type Output interface {
	Write(sample media.Sample)
	Fault(fault media.Fault)
}

// frame is a unit with its media time: seconds on its track's own clock, with the timestamps' jumps taken out.
type frame struct {
	depack.Unit
	media   float64
	onTrack *track
}

// Model relates the timestamps of one session's tracks to the host's clock, and turns units into timed samples.
type Model struct {
	out          Output
	video, audio track
	pictures     videoTimestamps
	sound        audioTimestamps
	decode       decodeOrder
	lipSync      lipSync

	now float64 // monotonic seconds

	// wallOrigin is the time of day at monotonic zero.
	wallOrigin, steppedOrigin time.Time

	held      []frame
	heldBytes int
}

// New returns the Model of a new session.
func New(out Output) *Model { return &Model{out: out} }

// Advance sets the present, on the monotonic clock and as the time of day.
func (m *Model) Advance(monotonic time.Duration, wall time.Time) {
	m.now = monotonic.Seconds()
	origin := wall.Round(0).Add(-monotonic)
	switch {
	case m.wallOrigin.IsZero():
		m.wallOrigin = origin
	case origin.Sub(m.wallOrigin).Abs() < wallStep:
		m.steppedOrigin = time.Time{}
	case origin.Sub(m.steppedOrigin).Abs() < wallStep:
		m.wallOrigin = origin
		m.out.Fault(faultWallStep)
	default:
		// The thread may have been paused between reading the two clocks, so a step must be seen twice.
		m.steppedOrigin = origin
	}
}

// Push takes the next unit of either track, and the time at which its last packet arrived.
// afterLoss says that some of the track is missing before it.
func (m *Model) Push(unit depack.Unit, arrived time.Duration, afterLoss bool) {
	f := frame{Unit: unit}
	if unit.Track.Codec.IsVideo() {
		f.onTrack = &m.video
		m.sound.notePicture(arrived.Seconds())
		f.media = m.pictures.place(&f.Unit, &m.video, arrived.Seconds(), m.out)
	} else {
		f.onTrack = &m.audio
		f.media = m.sound.place(&f.Unit, afterLoss, &m.audio, arrived.Seconds(), m.out)
	}
	// While the first pictures are held back, audio is too, because a file must begin with a picture.
	if f.onTrack.settled && !m.video.settling() {
		m.emit(&f)
		return
	}
	f.Data = bytes.Clone(f.Data)
	m.held = append(m.held, f)
	if m.heldBytes += len(f.Data); m.heldBytes > maxHeldBytes || len(m.held) > maxHeldFrames {
		m.Flush()
	}
}

// Settle releases the held frames once their time is known. Call it after each batch.
func (m *Model) Settle() {
	waitedFor := &m.audio
	if m.video.settling() {
		waitedFor = &m.video
	}
	if waitedFor.settling() && (m.now-waitedFor.movedAt >= settleQuiet || m.now-waitedFor.startedAt >= maxSettle) {
		m.Flush()
	}
}

// Flush releases the held frames now.
func (m *Model) Flush() {
	if m.video.settling() {
		m.decode.learn(m.held, &m.video)
	}
	m.video.settled, m.audio.settled = m.video.line.started, m.audio.line.started
	for i := range m.held {
		m.emit(&m.held[i])
	}
	m.held, m.heldBytes = nil, 0
}

// NeedsExactArrivals reports whether packets should be read as they come. Reading in batches makes most frames look late,
// which matters while there are few arrivals to choose from: at the start, and at a low frame rate.
func (m *Model) NeedsExactArrivals() bool {
	const sparseInterval = 0.15
	lead := &m.video
	if !lead.line.started {
		lead = &m.audio
	}
	return !lead.settled || m.audio.settling() || lead.interval*lead.line.rate > sparseInterval
}

// Restart says that a track has a new source, first heard at that time, whose timestamps are unrelated to the old ones.
func (m *Model) Restart(video bool, heardAt time.Duration) {
	track := m.track(video)
	track.unrelated, track.restartedAt = true, heardAt.Seconds()
}

// DriftPPM is how much faster than the host's clock a track's clock runs.
func (m *Model) DriftPPM(video bool) float64 { return m.track(video).line.driftPPM }

func (m *Model) track(video bool) *track {
	if video {
		return &m.video
	}
	return &m.audio
}

func (m *Model) emit(f *frame) {
	track, decodeMedia, length := f.onTrack, f.media, f.onTrack.interval
	if track == &m.video {
		decodeMedia = m.decode.next(f, track.interval)
	} else {
		length = float64(f.Samples) / float64(f.Track.ClockRate)
	}
	dts := track.slew(decodeMedia, m.out)
	sample := media.Sample{
		Track:    f.Track,
		Data:     f.Data,
		DTS:      duration(dts),
		PTS:      duration(dts + (f.media-decodeMedia)*track.pace),
		Duration: duration(max(minStep, length*track.pace)),
		Keyframe: f.Keyframe,
	}
	sample.Wall = m.wallOrigin.Add(sample.DTS)
	m.out.Write(sample)
}

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
