package depack

// frameSyntax is a kind of audio whose frames begin with a sync word and state their sizes.
type frameSyntax interface {
	// size returns that of the frame which data begins with, or 0 if none does.
	// If data is too short to tell, any size above its length will do.
	size(data []byte) int

	// deliver passes a whole frame on, and returns how many ticks it lasts.
	deliver(frame []byte, ticks uint32) uint32
}

// frameCutter finds audio frames in pieces of a stream that may be cut anywhere.
type frameCutter struct {
	sink   Sink
	syntax frameSyntax

	partial []byte
	ticks   uint32 // of the next frame
	inStep  bool   // the next byte follows a frame, or is the first of a piece that has a timestamp
}

// add takes the next piece. Its timestamp, if it has one, is that of the first frame that begins in it.
func (c *frameCutter) add(piece []byte, ticks uint32, hasTicks bool) {
	earlier := len(c.partial)
	c.inStep = c.inStep || hasTicks && earlier == 0
	c.partial = append(c.partial, piece...)
	at := 0
	for at < len(c.partial) {
		if hasTicks && at >= earlier {
			c.ticks, hasTicks = ticks, false
		}
		rest := c.partial[at:]
		size := c.syntax.size(rest)
		if size > len(rest) && size <= maxAudioFrameBytes {
			break
		}
		// A sync word may occur by chance, so after a break it takes two in a row.
		if size == 0 || size > maxAudioFrameBytes || !c.inStep && (size == len(rest) || c.syntax.size(rest[size:]) == 0) {
			if c.inStep && rest[0] != 0 { // zeros are padding
				c.inStep = false
				c.sink.Fault(faultDamagedAudio)
			}
			at++
			continue
		}
		c.ticks += c.syntax.deliver(rest[:size], c.ticks)
		at, c.inStep = at+size, true
	}
	c.partial = c.partial[:copy(c.partial, c.partial[at:])]
}

// breakOff drops the frame that has begun.
func (c *frameCutter) breakOff() {
	if len(c.partial) > 0 && c.inStep {
		c.sink.Fault(faultDamagedAudio)
	}
	c.partial, c.inStep = c.partial[:0], false
}
