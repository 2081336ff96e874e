package depack

import "github.com/recorder/recorder/pkg/media"

// pesReader turns the data of an elementary stream into units.
type pesReader interface {
	// begin starts a PES packet.
	begin(ticks uint32, hasTicks bool)

	// add takes its next bytes. mayEnd says that there is evidence that they are its last.
	add(data []byte, mayEnd bool)

	// loss says that data is missing here, or may be.
	loss()
	flush()
}

// pesPictures gathers the PES packets that share a timestamp into a picture. As a rule a packet of video states
// no length, so the picture is known to be whole only when the next begins.
type pesPictures struct {
	sink Sink
	// rtp is the codec's RTP depacketizer, and split hands it a picture as one or more payloads.
	rtp   Depacketizer
	split func(picture []byte, push func(payload []byte))

	data         []byte
	ticks        uint32
	open, mayEnd bool
	inStep       bool // nothing is missing since the last picture that was passed on
}

func (p *pesPictures) begin(ticks uint32, hasTicks bool) {
	if hasTicks && ticks != p.ticks {
		p.close()
	}
	if !p.open && hasTicks {
		p.open, p.ticks, p.data = true, ticks, p.data[:0]
	}
}

func (p *pesPictures) add(data []byte, mayEnd bool) {
	switch {
	case !p.open:
	case len(p.data)+len(data) > maxPictureBytes:
		p.data = nil
		p.drop(faultHugePicture)
	default:
		p.data, p.mayEnd = append(p.data, data...), mayEnd
	}
}

func (p *pesPictures) drop(fault media.Fault) {
	p.open, p.inStep = false, false
	p.sink.Fault(fault)
}

func (p *pesPictures) loss() {
	if p.open && !p.mayEnd {
		p.drop(faultDamagedPicture)
	}
	p.close()
	p.inStep = false
}

func (p *pesPictures) flush() {
	p.loss()
	p.rtp.Flush()
}

func (p *pesPictures) close() {
	if !p.open {
		return
	}
	// Each payload waits for the next, so that the last can be marked.
	waiting := Packet{Timestamp: p.ticks, AfterLoss: !p.inStep}
	p.split(p.data, func(payload []byte) {
		if waiting.Payload != nil {
			p.rtp.Push(waiting)
			waiting.AfterLoss = false
		}
		waiting.Payload = payload
	})
	if p.open, p.inStep, waiting.Marker = false, true, true; waiting.Payload == nil {
		p.drop(faultMalformedPicture)
	} else {
		p.rtp.Push(waiting)
	}
}

// pesSound cuts audio frames out of PES packets, which may hold several and may end in the middle of one.
type pesSound struct {
	cutter   frameCutter
	ticks    uint32
	hasTicks bool // that are yet to be passed on
	inStep   bool
}

func (p *pesSound) begin(ticks uint32, hasTicks bool) {
	p.ticks, p.hasTicks, p.inStep = ticks, hasTicks, p.inStep || hasTicks
}

func (p *pesSound) add(data []byte, _ bool) {
	if p.inStep && len(data) > 0 {
		p.cutter.add(data, p.ticks, p.hasTicks)
		p.hasTicks = false
	}
}

// loss skips to the next timestamp, since there is no telling how many frames are missing.
func (p *pesSound) loss() {
	p.cutter.breakOff()
	p.inStep = false
}

func (p *pesSound) flush() { p.loss() }
