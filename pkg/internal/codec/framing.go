package codec

// Framing checks and repairs the samples of one track in one format.
//
// A sample's "extra" is one number that is stored beside its size and checksum, so that the sample's
// structure can be restored when its own bytes are damaged. Each codec decides what the number means.
type Framing interface {
	// Inspect takes a sample as media.Sample has it. It returns its extra, and whether it can be stored.
	// It runs for every sample that is recorded, and must not allocate.
	Inspect(sample []byte) (extra int, ok bool)

	// Plausible reports whether a stored sample can have this size and extra. The other methods rely on it.
	Plausible(size, extra int) bool

	// Mend rewrites those bytes of a damaged sample that follow from its size and extra, since a player conceals
	// damage inside a sample but gives up on bad framing. isIntact tests an attempt against the checksum.
	Mend(stored []byte, extra int, isIntact func([]byte) bool)

	// Blank overwrites zeros with what takes the place of a lost sample, so that players read on to the next.
	Blank(zeros []byte, extra int)

	// BlankPlays reports whether a blank of this size is a sample in its own right, such as a frame of silence.
	BlankPlays(size int) bool
}

// RawFraming adds what a raw stream needs, where no container says where a sample ends.
type RawFraming interface {
	Framing

	// Frame takes the first piece off a sample that has passed Inspect, and appends to dst what precedes
	// that piece in the stream. It runs for every piece that is recorded, and must not allocate.
	Frame(dst, sample []byte) (prefixed, piece, rest []byte)

	// Unframe undoes Frame in place. The sample then begins HeaderSize bytes into stored.
	// Stored may be only the start of a sample; the piece that is cut off is then of no use.
	Unframe(stored []byte, extra int)
	HeaderSize() int

	// WholeEnd returns where the last whole sample ends in the part of a stream between two offsets.
	// A sample begins at from. A result of from or less means that no sample is whole.
	WholeEnd(read ReadFunc, from, to int64) (int64, error)
}

// ReadFunc returns those of the size bytes at offset that a stream holds. They are valid until the next call.
type ReadFunc func(offset, size int64) ([]byte, error)

// opaque is the Framing of samples that have no structure to check or mend, and whose blank is zeros.
// Other framings embed it and replace the methods in which they differ.
type opaque struct{}

func (opaque) Inspect([]byte) (extra int, ok bool) { return 0, true }
func (opaque) Plausible(size, _ int) bool          { return size > 0 }
func (opaque) Mend([]byte, int, func([]byte) bool) {}
func (opaque) Blank([]byte, int)                   {}
func (opaque) BlankPlays(int) bool                 { return false }
