package depack

// layoutProof is how many pictures must end at the same block to show that a camera always cuts its slices alike.
const layoutProof = 3

// packetBytes is about the most that an RTP packet holds.
const packetBytes = 1500

// picture is the state of the picture that is being gathered.
type picture struct {
	first, last slice
	ticks       uint32 // of the first slice
	lastTicks   uint32
	size        int // in the buffer

	open          bool
	secondField   bool // has begun
	predicted     bool // the first field has a slice that is not intra
	bidirectional bool
	recovery      bool // an SEI says that decoding can start here
	afterSPS      bool
	marked        bool // a marker has come since the last slice
	sealed        bool // something of the next picture has come, with nothing lost between
	hasTop        bool // the slice with address 0 has come, of the newest field
	unreadable    bool
	damaged       bool
	oversized     bool
}

func (p *picture) awaitsField() bool { return p.first.field && !p.secondField }

// continuesWith reports whether a slice belongs to the picture. The two fields of a frame make one picture.
func (a *assembler) continuesWith(s slice) bool {
	p := &a.picture
	mayContinue := a.unitTicks == p.lastTicks || !a.afterLoss && !p.marked
	switch {
	case p.isOtherField(s):
		return true
	case s.anyOrder && p.last.anyOrder && (a.habits.anyOrder || s.address <= p.last.address):
		isRepeat := s.address == p.last.address || s.address == 0 && p.hasTop
		return mayContinue && s.pictureID == p.last.pictureID && (s.redundant || !isRepeat)
	case s.address == 0:
		return a.habits.anyOrder && !p.hasTop && a.unitTicks == p.lastTicks // all slices so far were damaged
	}
	// With another timestamp, either each slice has its own, or the start of a picture is missing.
	return a.unitTicks == p.lastTicks || mayContinue && s.address > p.last.address
}

// mayAwaitTop reports whether a slice with address 0 could still belong to the open picture.
func (a *assembler) mayAwaitTop() bool {
	p := &a.picture
	return !p.hasTop && (p.last.anyOrder || a.habits.anyOrder) || p.last.mayBeRepeated
}

// lacksHead reports whether the picture or field that begins with a slice may have lost earlier ones.
func (a *assembler) lacksHead(s slice) bool {
	return a.afterLoss && (s.address > 0 || a.habits.anyOrder) && (!s.anyOrder || !a.sawPreamble)
}

func (p *picture) isOtherField(s slice) bool {
	return p.awaitsField() && s.field && s.bottomField != p.first.bottomField && s.frameNum == p.first.frameNum &&
		!s.randomAccess
}

// habits is what a camera has shown about how it ends pictures.
type habits struct {
	marksEnds    bool // a whole keyframe had a marker at its end
	marksMidway  bool // a picture went on after a marker
	marksOthers  bool // a marker came where no picture was open
	anyOrder     bool // slices have come out of order, as with slice groups
	picturesSeen int  // up to layoutProof
	layoutVaries bool
	lastAddress  int // of the last slice of each picture, unless the layout varies
}

// trustsMarker reports whether a marker ends a picture. The proof must come from a keyframe,
// since a camera that marks every slice may need several only for those.
func (h *habits) trustsMarker() bool { return h.marksEnds && !h.marksMidway }

func (h *habits) learn(p *picture, isKeyframe bool) {
	// Slices that are cut to fit a packet may be one to a keyframe for as long as the scene is dark.
	isDoubtful := h.marksOthers && p.size <= packetBytes
	h.marksEnds = h.marksEnds || isKeyframe && p.marked && !isDoubtful
	h.layoutVaries = h.layoutVaries || h.picturesSeen > 0 && h.lastAddress != p.last.address
	h.picturesSeen, h.lastAddress = min(h.picturesSeen+1, layoutProof), p.last.address
}

// lacksTail reports whether packets that were lost after a picture's last slice were part of it.
// Without evidence the picture is kept.
func (h *habits) lacksTail(p *picture) bool {
	switch {
	case p.sealed || p.marked && !h.marksMidway:
		return false
	case h.picturesSeen == layoutProof && !h.layoutVaries && !h.anyOrder:
		return p.last.address < h.lastAddress
	}
	return h.marksEnds && !p.marked
}

// placeSlice adds the slice at the end of the buffer to the open picture, or starts a picture with it.
func (a *assembler) placeSlice(s slice) {
	p := &a.picture
	if p.open && !a.continuesWith(s) {
		a.closePicture()
	}
	switch {
	case !p.open:
		wasCutShort := s.address > 0 && !a.afterLoss && p.marked && a.unitTicks == p.lastTicks && s.pictureID == p.last.pictureID
		a.habits.marksMidway = a.habits.marksMidway || wasCutShort
		*p = picture{open: true, first: s, ticks: a.unitTicks, recovery: a.recoveryPoint, afterSPS: a.sawSPS}
		p.damaged = a.lacksHead(s) || wasCutShort
	case p.isOtherField(s):
		p.damaged = p.damaged || a.lacksHead(s) || a.afterLoss && a.habits.lacksTail(p)
		p.secondField, p.hasTop = true, false
	case a.afterLoss:
		p.damaged = true
	default:
		a.habits.anyOrder = a.habits.anyOrder || s.anyOrder && !s.redundant && s.address < p.last.address
		if p.marked {
			a.habits.marksMidway = true
			a.sink.Fault(faultEarlyMarker)
		}
	}
	p.unreadable = !a.canRead(s) || p.unreadable
	p.hasTop = p.hasTop || s.address == 0
	p.predicted = p.predicted || s.predicted && !p.secondField
	p.last, p.lastTicks, p.size, p.marked, p.sealed = s, a.unitTicks, a.buffer.size(), false, false
	p.bidirectional = p.bidirectional || s.bidirectional
	a.afterLoss = false
	a.forgetPreamble()
}

func (a *assembler) forgetPreamble() {
	a.recoveryPoint, a.sawSPS, a.sawBadSet, a.sawPreamble = false, false, false, false
}

// marker never ends a picture that has no slice: Reolink and Tapo cameras mark parameter sets and SEI units.
func (a *assembler) marker() {
	p := &a.picture
	if !p.open {
		a.habits.marksOthers = true
		a.sink.Fault(faultEarlyMarker)
		return
	}
	if a.afterLoss || p.sealed { // the marker may be another picture's
		return
	}
	if p.marked = true; a.habits.trustsMarker() && !p.awaitsField() {
		a.closePicture()
	}
}

func (a *assembler) loss() {
	a.afterLoss, a.noise.mayLackSets, a.sawSPS, a.sawPreamble = true, true, false, false
}

// damage says that a slice with the given timestamp is incomplete.
// The picture stays open, so that the rest of it is dropped with it and it is counted once.
func (a *assembler) damage(ticks uint32) {
	p := &a.picture
	isWhole := !p.damaged && !p.awaitsField() && (p.sealed || p.marked && !a.habits.marksMidway)
	if p.open && (ticks != p.lastTicks || isWhole) {
		a.afterLoss = true
		a.closePicture()
	}
	if !p.open {
		*p = picture{open: true, ticks: ticks, lastTicks: ticks, size: a.buffer.size()}
	}
	p.damaged, a.afterLoss = true, true
	a.forgetPreamble()
}

func (a *assembler) flush() {
	if a.afterLoss = true; a.picture.open {
		a.closePicture()
	}
}

// closePicture delivers or drops the open picture. What follows it in the buffer moves to the front.
func (a *assembler) closePicture() {
	p := &a.picture
	isKeyframe := false
	switch {
	case p.oversized:
		a.sink.Fault(faultHugePicture)
	case p.damaged || a.afterLoss && a.habits.lacksTail(p):
		if a.output.track == nil {
			a.sink.Fault(faultBeforeKeyframe)
		} else {
			a.sink.Fault(faultDamagedPicture)
		}
	default:
		p.unreadable = p.unreadable || !p.hasTop
		isKeyframe = a.deliver()
		if !a.afterLoss && !p.unreadable {
			// An interleaved packet can end several pictures, and marks only one.
			if a.habits.learn(p, isKeyframe); !p.marked && !a.unitNumbered {
				a.sink.Fault(faultMissingMarker)
			}
		}
	}
	a.buffer.discard(p.size)
	a.unitOffset -= p.size
	p.open, p.size = false, 0
}
