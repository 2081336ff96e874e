package rtsp

import (
	"bytes"
	"encoding/binary"

	"github.com/recorder/recorder/pkg/media"
)

const (
	frameHeaderBytes = 4
	// The frame header and an RTP header up to the end of its SSRC.
	signatureBytes = frameHeaderBytes + 12
)

var (
	faultJunk         = media.Fault{Kind: "stray_bytes", Text: "bytes that were neither RTP nor RTSP were skipped"}
	faultShortFrame   = media.Fault{Kind: "broken_framing", Text: "a packet was shorter than its stated length and was discarded"}
	faultOtherChannel = media.Fault{Kind: "unknown_channel", Text: "data came on a channel that was never set up and was skipped"}
)

// demuxOutput takes what a demuxer finds. Payloads are borrowed.
type demuxOutput interface {
	frame(channel uint8, payload []byte)
	message(m *message)
	fault(fault media.Fault)
}

// demuxer splits the bytes of an RTSP connection into interleaved frames and messages. After bytes that are neither, it
// searches for the next start.
type demuxer struct {
	out  demuxOutput
	open [256]bool

	// ssrc is the last one seen on each channel. It makes a frame's start recognisable amid other bytes.
	ssrc [256]uint32

	lost bool
}

// parse consumes all that is whole and returns the number of bytes consumed.
func (d *demuxer) parse(data []byte) (int, error) {
	at := 0
	for at < len(data) {
		n, err := d.parseOne(data[at:])
		if n == 0 || err != nil {
			return at, err
		}
		at += n
	}
	return at, nil
}

func (d *demuxer) parseOne(data []byte) (int, error) {
	isStart := d.startsFrame(data)
	if isStart == yes && d.lost {
		isStart = d.confirmFrame(data)
	}
	if isStart == yes {
		return d.parseFrame(data), nil
	}
	if isStart == no {
		isStart = startsMessage(data)
	}
	switch isStart {
	case undecided:
		return 0, nil
	case yes:
		m, n, err := parseMessage(data)
		if m != nil {
			d.lost = false
			d.out.message(m)
		}
		return n, err
	}
	// Line ends behind a message are common and harmless.
	if !d.lost && data[0] != '\r' && data[0] != '\n' {
		d.lost = true
		d.out.fault(faultJunk)
	}
	return 1, nil
}

func frameSize(data []byte) int { return frameHeaderBytes + int(binary.BigEndian.Uint16(data[2:])) }

func (d *demuxer) startsFrame(data []byte) verdict {
	switch {
	case data[0] != '$':
		return no
	case len(data) <= frameHeaderBytes:
		return undecided
	case frameSize(data) == frameHeaderBytes && d.open[data[1]], frameSize(data) > frameHeaderBytes && data[frameHeaderBytes]>>6 == 2:
		return yes
	}
	return no
}

// confirmFrame is for use after stray bytes, where a dollar sign may be part of a payload. It accepts a frame only if it has
// a known SSRC, or another frame or message follows right behind.
func (d *demuxer) confirmFrame(data []byte) verdict {
	switch {
	case !d.open[data[1]]:
		return no
	case d.hasSignature(data):
		return yes
	case len(data) <= frameSize(data):
		return undecided
	}
	return d.startsAnything(data[frameSize(data):])
}

func (d *demuxer) startsAnything(data []byte) verdict {
	if isFrame := d.startsFrame(data); isFrame != no {
		return isFrame
	}
	return startsMessage(data)
}

func (d *demuxer) hasSignature(data []byte) bool {
	return len(data) >= signatureBytes && d.startsFrame(data) == yes && d.open[data[1]] &&
		frameSize(data) >= signatureBytes && d.ssrc[data[1]] == binary.BigEndian.Uint32(data[signatureBytes-4:])
}

func (d *demuxer) parseFrame(data []byte) int {
	size, channel := frameSize(data), data[1]
	if len(data) < size {
		return 0
	}
	// If no frame or message follows this one, it may be shorter than its stated length. The next one then starts inside it.
	if len(data) > size && d.startsAnything(data[size:]) == no {
		if next := d.findSignature(data, size); next > 0 {
			d.out.fault(faultShortFrame)
			return next
		}
	}
	d.lost = false
	if size >= signatureBytes {
		d.ssrc[channel] = binary.BigEndian.Uint32(data[signatureBytes-4:])
	}
	if !d.open[channel] {
		d.out.fault(faultOtherChannel)
	} else if size > frameHeaderBytes {
		d.out.frame(channel, data[frameHeaderBytes:size])
	}
	return size
}

// findSignature returns the offset of a frame that starts after the first byte and before end, or 0.
func (d *demuxer) findSignature(data []byte, end int) int {
	for at := 1; at < end; at++ {
		i := bytes.IndexByte(data[at:end], '$')
		if i < 0 {
			break
		}
		if at += i; d.hasSignature(data[at:]) {
			return at
		}
	}
	return 0
}
