package codec

// Sound writes an audio track into an exported clip, in which frames lie end to end and silence fills the holes.
// Lengths are in instants. A position is the number of instants in the clip before a frame.
type Sound interface {
	// Instants returns the length of a sample, given its extra.
	Instants(extra int) int

	// Preroll returns how much must be decoded before the first frame that is heard.
	Preroll() int

	// Append appends a sample from a segment as the clip holds it, and Size returns how many bytes that takes.
	Append(dst, sample []byte, fromRaw bool, instants int, position uint64) []byte
	Size(sampleSize, instants int, position uint64) int

	// SilenceRange returns the lengths that a frame of silence can have. Both are 0 if none can be made.
	SilenceRange() (shortest, longest int)

	// AppendSilence appends one frame of silence, and SilenceSize returns how many bytes that takes.
	AppendSilence(dst []byte, instants int, position uint64) []byte
	SilenceSize(position uint64) int
}

// compressedSound is the Sound of a codec whose frames are copied into a clip as they are.
type compressedSound struct {
	// frameInstants is the length of the silent frame, and of every sample that does not state its own as its extra.
	frameInstants int
	preroll       int
	silentFrame   []byte // nil if none is known
}

func (s compressedSound) Instants(extra int) int {
	if extra > 0 {
		return extra
	}
	return s.frameInstants
}

func (s compressedSound) Preroll() int { return s.preroll }

func (compressedSound) Append(dst, sample []byte, _ bool, _ int, _ uint64) []byte {
	return append(dst, sample...)
}

func (compressedSound) Size(sampleSize, _ int, _ uint64) int { return sampleSize }

func (s compressedSound) SilenceRange() (shortest, longest int) {
	if s.silentFrame == nil {
		return 0, 0
	}
	return s.frameInstants, s.frameInstants
}

func (s compressedSound) AppendSilence(dst []byte, _ int, _ uint64) []byte {
	return append(dst, s.silentFrame...)
}

func (s compressedSound) SilenceSize(uint64) int { return len(s.silentFrame) }
