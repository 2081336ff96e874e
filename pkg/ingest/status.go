package ingest

import (
	"time"

	"github.com/recorder/recorder/pkg/media"
)

// Status is a snapshot of a camera. Counters run from its creation, across sessions.
type Status struct {
	// Up says that samples are flowing, and Since when that last changed.
	Up    bool
	Since time.Time

	// Reason is one of Reasons and LastError says it in plain words. Both are empty until the first failure.
	Reason, LastError string

	// Unplayable says why what the camera sends is no recording even while it is up: its video is mostly
	// unreadable or cannot be stored, or its sound is, if it offers no video. It is empty while all is well.
	Unplayable string

	// SoundLeftOut says why sound that the camera offers is not recorded. It is empty under Config.NoAudio.
	SoundLeftOut string

	// Offered names the tracks that the camera last described, recorded or not, such as `video "H264"`.
	Offered []string

	Video, Audio TrackStatus

	// LastKeyframe is when the newest video keyframe arrived.
	LastKeyframe time.Time

	// Reconnects counts ended sessions and failed attempts by reason.
	Reconnects map[string]uint64

	// Faults counts what was mended or skipped.
	Faults map[media.Fault]uint64
}

// TrackStatus is the part of Status that concerns one track.
type TrackStatus struct {
	// Track is nil until the first frame.
	Track *media.Track

	Frames, Bytes        uint64
	Packets, LostPackets uint64

	// LastFrame is when the newest whole frame arrived.
	LastFrame time.Time

	// DriftPPM is how much faster the track's clock runs than the host's, in parts per million.
	DriftPPM float64
}

const (
	reasonUnreachable  = "unreachable"
	reasonUnauthorized = "unauthorized"
	reasonNotFound     = "not_found"
	reasonCertificate  = "certificate"
	reasonRefused      = "refused"
	reasonUnsupported  = "unsupported"
	reasonClosed       = "closed"
	reasonStalled      = "stalled"
	reasonProtocol     = "protocol"
	reasonInternal     = "internal"
)

// Reasons lists the labels for why a session ended or could not begin.
func Reasons() []string {
	return []string{
		reasonUnreachable, reasonUnauthorized, reasonNotFound, reasonCertificate, reasonRefused,
		reasonUnsupported, reasonClosed, reasonStalled, reasonProtocol, reasonInternal,
	}
}
