package depack

import "slices"

type waitingFrame struct {
	data  []byte
	ticks uint32
}

// audioDeinterleaver puts access units back in the order of their timestamps.
// While its window is zero, as it is for nearly every sender, it passes them straight on.
type audioDeinterleaver struct {
	output *aacOutput

	// windowTicks is the furthest that a unit may be sent ahead of an earlier one.
	windowTicks int64

	waiting   []waitingFrame // sorted
	spare     [][]byte
	started   bool
	lastTicks uint32
}

func (d *audioDeinterleaver) widen(ticks int64) { d.windowTicks = max(d.windowTicks, ticks) }

func (d *audioDeinterleaver) add(data []byte, ticks uint32) {
	if d.windowTicks == 0 {
		d.output.accessUnit(data, ticks)
		return
	}
	frameTicks := int64(d.output.ticksFor(1))
	if behind := ticksBetween(ticks, d.lastTicks); d.started && behind > maxWaitingFrames*frameTicks {
		d.flush() // the clock jumped back
	} else if d.started && behind > 0 {
		d.windowTicks = min(d.windowTicks+behind, maxWaitingFrames*frameTicks)
		d.output.sink.Fault(faultLateAudio)
		return
	}
	var room []byte
	if last := len(d.spare) - 1; last >= 0 {
		room, d.spare = d.spare[last], d.spare[:last]
	}
	at := len(d.waiting)
	for at > 0 && ticksBetween(ticks, d.waiting[at-1].ticks) > 0 {
		at--
	}
	d.waiting = slices.Insert(d.waiting, at, waitingFrame{append(room, data...), ticks})
	for len(d.waiting) > 0 {
		first, last := d.waiting[0].ticks, d.waiting[len(d.waiting)-1].ticks
		isNext := d.started && ticksBetween(d.lastTicks, first) < frameTicks*3/2
		if !isNext && ticksBetween(first, last) <= d.windowTicks && len(d.waiting) <= maxWaitingFrames {
			return
		}
		d.passFirst()
	}
}

func (d *audioDeinterleaver) passFirst() {
	frame := d.waiting[0]
	d.waiting = slices.Delete(d.waiting, 0, 1)
	d.started, d.lastTicks = true, frame.ticks
	d.output.accessUnit(frame.data, frame.ticks)
	d.spare = append(d.spare, frame.data[:0])
}

func (d *audioDeinterleaver) flush() {
	for len(d.waiting) > 0 {
		d.passFirst()
	}
	d.started = false
}
