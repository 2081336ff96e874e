package depack

// bitReader reads big-endian bit fields. A read past the end yields zero and sets failed, so that
// a parser checks once, after the last field that it needs. Unlike mediacommon's, it never allocates an error.
type bitReader struct {
	data   []byte
	offset int // in bits
	failed bool
}

func (r *bitReader) remaining() int { return len(r.data)*8 - r.offset }

func (r *bitReader) skip(count int) {
	if count < 0 || count > r.remaining() {
		r.offset, r.failed = len(r.data)*8, true
		return
	}
	r.offset += count
}

// bits reads a field of at most 32 bits.
func (r *bitReader) bits(count int) uint32 {
	start := r.offset
	if r.skip(count); r.failed {
		return 0
	}
	var window uint64
	for _, b := range r.data[start/8 : (r.offset+7)/8] {
		window = window<<8 | uint64(b)
	}
	return uint32(window >> (-r.offset & 7) & (1<<count - 1))
}

// number reads a field, and saturates where it would not leave room for arithmetic in a 32-bit int.
func (r *bitReader) number(count int) int { return int(min(r.bits(count), 1<<24)) }

func (r *bitReader) flag() bool { return r.bits(1) == 1 }

func (r *bitReader) align() { r.skip(-r.offset & 7) }

// golomb reads an unsigned Exp-Golomb code, and saturates like number.
func (r *bitReader) golomb() int {
	zeros := 0
	for !r.flag() {
		if zeros++; zeros > 31 || r.failed {
			r.failed = true
			return 0
		}
	}
	return int(min(1<<zeros-1+r.bits(zeros), 1<<24))
}

// golombUpTo reads a code, and fails if it is above limit. Signed values from -n to n have the codes up to 2n.
func (r *bitReader) golombUpTo(limit int) int {
	value := r.golomb()
	r.failed = r.failed || value > limit
	return min(value, limit)
}

// golombsUpTo skips a code for each limit.
func (r *bitReader) golombsUpTo(limits ...int) {
	for _, limit := range limits {
		r.golombUpTo(limit)
	}
}

// isAtStopBit reports whether all that is left is the one and the zeros that end a NAL unit.
func (r *bitReader) isAtStopBit() bool {
	rest, left := *r, r.remaining()
	return left >= 1 && left <= 8 && rest.bits(left) == 1<<(left-1)
}

// appendBits reads count bits onto the end of buffer, and pads the last byte with zeros.
func (r *bitReader) appendBits(buffer []byte, count int) []byte {
	start, shift := r.offset/8, r.offset%8
	if r.skip(count / 8 * 8); r.failed {
		return buffer
	}
	for i := start; i < start+count/8; i++ {
		b := r.data[i] << shift
		if shift > 0 {
			b |= r.data[i+1] >> (8 - shift)
		}
		buffer = append(buffer, b)
	}
	if rest := count % 8; rest > 0 {
		buffer = append(buffer, byte(r.bits(rest)<<(8-rest)))
	}
	return buffer
}

// unescape fills room with the start of a NAL unit's body, less its emulation prevention bytes.
func unescape(room, body []byte) []byte {
	size, zeros := 0, 0
	for _, b := range body {
		if size == len(room) {
			break
		}
		if zeros < 2 || b != 3 {
			room[size] = b
			size++
		}
		if zeros++; b != 0 {
			zeros = 0
		}
	}
	return room[:size]
}
