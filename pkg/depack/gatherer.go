package depack

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/recorder/recorder/pkg/media"
)

var faultMalformedPicture = dropped("malformed_picture",
	"a picture arrived whole but cannot be read in the announced codec; it is dropped")

// pictureSyntax is a video codec whose pictures end at the marker.
type pictureSyntax interface {
	// begins reports whether a payload can be the first of a picture.
	begins(payload []byte) bool

	// read appends a packet's part of the picture to data, which is empty for the first, and reports whether it is well formed.
	read(data []byte, packet Packet) ([]byte, bool)

	// finish hands a whole picture to the gatherer's deliver or drop.
	finish(data []byte)
}

// gatherer collects the packets of one picture at a time, and drops a picture that lacks any.
type gatherer struct {
	sink     Sink
	syntax   pictureSyntax
	tickRate int

	// waitsAfterLoss is for a codec whose decoders cannot conceal a missing picture.
	waitsAfterLoss bool

	data  []byte
	ticks uint32
	open  bool
	flaw  media.Fault // why the open picture will be dropped

	inStep      bool // nothing is missing since the last packet
	track       *media.Track
	hasKeyframe bool
}

func newGatherer(format Format, sink Sink, syntax pictureSyntax) *gatherer {
	return &gatherer{sink: sink, syntax: syntax, tickRate: cmp.Or(max(0, format.ClockRate), videoClockRate)}
}

func (g *gatherer) Push(packet Packet) {
	if packet.AfterLoss {
		g.loss()
	}
	if len(packet.Payload) > 0 {
		g.add(packet)
	}
	if packet.Marker {
		g.close()
	}
}

func (g *gatherer) Flush() {
	g.loss()
	g.close()
}

func (g *gatherer) loss() {
	g.inStep, g.hasKeyframe = false, g.hasKeyframe && !g.waitsAfterLoss
	g.flaw = cmp.Or(g.flaw, g.lossFault())
}

func (g *gatherer) lossFault() media.Fault {
	if g.track == nil {
		return faultBeforeKeyframe
	}
	return faultDamagedPicture
}

func (g *gatherer) add(packet Packet) {
	begins := g.syntax.begins(packet.Payload)
	if g.open && packet.Timestamp != g.ticks && (begins || g.flaw != media.Fault{}) {
		if (g.flaw == media.Fault{}) {
			g.sink.Fault(faultMissingMarker)
		}
		g.close()
	}
	if !g.open {
		g.open, g.ticks, g.data, g.flaw = true, packet.Timestamp, g.data[:0], media.Fault{}
		switch {
		case begins:
		case g.inStep:
			g.flaw = faultMalformedPicture
		default:
			g.flaw = g.lossFault()
		}
	}
	if g.inStep = true; g.flaw != (media.Fault{}) {
		return
	}
	var ok bool
	if g.data, ok = g.syntax.read(g.data, packet); !ok {
		g.flaw = faultMalformedPicture
	} else if len(g.data) > maxPictureBytes {
		g.data, g.flaw = nil, faultHugePicture
	}
}

func (g *gatherer) close() {
	switch {
	case !g.open:
	case g.flaw != media.Fault{}:
		g.drop(g.flaw)
	default:
		g.syntax.finish(g.data)
	}
	g.open = false
}

func (g *gatherer) drop(fault media.Fault) {
	g.hasKeyframe = g.hasKeyframe && !g.waitsAfterLoss
	g.sink.Fault(fault)
}

// describe sets the track for a keyframe that is about to be delivered. It copies the configuration, which may be nil.
func (g *gatherer) describe(codec media.Codec, width, height int, config []byte) {
	track := media.Track{Codec: codec, ClockRate: videoClockRate, Width: width, Height: height}
	if track.SameFormat(g.track) && bytes.Equal(config, slices.Concat(g.track.ParameterSets...)) {
		return
	}
	if config != nil {
		track.ParameterSets = [][]byte{bytes.Clone(config)}
	}
	g.track = new(track)
}

// deliver completes a unit and passes it on, unless it lacks a keyframe.
func (g *gatherer) deliver(unit Unit) {
	if g.hasKeyframe = g.hasKeyframe || unit.Keyframe; !g.hasKeyframe {
		g.sink.Fault(faultBeforeKeyframe)
		return
	}
	unit.Track, unit.Timestamp, unit.TickRate = g.track, g.ticks, g.tickRate
	g.sink.Unit(unit)
}

func isSaneSize(width, height int) bool {
	return min(width, height) > 0 && max(width, height) <= maxPictureSide
}
