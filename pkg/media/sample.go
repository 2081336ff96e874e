package media

import "time"

// Sample is one picture, one frame of compressed sound or one run of uncompressed sound.
type Sample struct {
	// Track describes the sample. A video track changes only at a keyframe.
	Track *Track

	// Data is borrowed: it is valid until the call that delivered the sample returns.
	// Its layout depends on the codec; see the constants of Codec.
	Data []byte

	// DTS is the decode time on a monotonic clock that the tracks of a source share. Its origin is
	// arbitrary. Within a track and a session each DTS is at least one clock tick above the last.
	DTS time.Duration

	// PTS is the presentation time on the same clock. It differs from DTS only where pictures are reordered.
	PTS time.Duration

	// Duration is the expected distance to the next DTS. The next sample has the last word.
	Duration time.Duration

	// Wall is the time of day at DTS. Wall minus DTS is constant until the host's clock is stepped.
	Wall time.Time

	// Keyframe says that decoding can start here. It is true of all audio.
	Keyframe bool
}

// Sink takes the samples of one source. Calls come from one goroutine at a time and must not block.
type Sink interface {
	// Begin starts a session. hasVideo says whether pictures are to be expected.
	Begin(hasVideo bool)

	// Write takes the next sample. The tracks are interleaved roughly, not strictly, by DTS.
	Write(sample Sample)

	// End finishes the session. The reason is one of a few short labels, such as "stalled" or "stopped".
	End(reason string)
}
