package ingest

import "github.com/recorder/recorder/pkg/media"

const (
	// minJudgedFrames is the fewest frames in a window. Only the start of a recording is judged on less.
	minJudgedFrames = 8

	// One gap in the packets can damage the frame before it and the frame after it.
	dropsPerLoss     = 2
	maxExpectedDrops = 64

	// windowsToRecover keeps a stream that is readable now and then from resetting an alert.
	windowsToRecover = 3
)

// tally counts what became of a track's frames. It goes by the depacketizer's faults, and so serves every codec.
type tally struct {
	tallyWindow

	expectedDrops int  // that recent loss accounts for
	isMalformed   bool // a packet with the newest timestamp was
	hasWaited     bool // for a keyframe, so the stream does consist of pictures
}

type tallyWindow struct {
	whole      int // delivered, or left out only for want of a keyframe
	unreadable int // those of them whose headers make no sense
	lost       int // dropped after packet loss, which says nothing about the camera
	broken     int // dropped although every packet came
	malformed  int // timestamps with a packet that could not be read
}

func (t *tally) packet(isNewTimestamp, afterLoss bool) {
	t.isMalformed = t.isMalformed && !isNewTimestamp
	if afterLoss {
		t.expectedDrops = min(t.expectedDrops+dropsPerLoss, maxExpectedDrops)
	}
}

func (t *tally) fault(fault media.Fault) {
	switch {
	case fault.Kind == "unreadable_picture":
		t.unreadable++
	case fault.Kind == "before_keyframe":
		t.whole++
		t.hasWaited = true
	case fault.Kind == "bad_video_packet" || fault.Kind == "bad_parameter_set":
		if !t.isMalformed {
			t.isMalformed = true
			t.malformed++
		}
	case fault.DropsFrame && t.expectedDrops > 0:
		t.expectedDrops--
		t.lost++
	case fault.DropsFrame:
		t.broken++
	}
}

// legibility is the verdict on a track. It outlives sessions, or each reconnection would look like a recovery.
type legibility struct {
	// windowsLeft is how many readable windows must still come in a row.
	windowsLeft int
}

func (l *legibility) isUnreadable() bool { return l.windowsLeft > 0 }

// judge takes the counts and begins a new window, unless there are too few yet.
func (l *legibility) judge(window *tallyWindow, minFrames int) {
	// A malformed packet counts only where no frame came with it, since some cameras add private data to each picture.
	sent := max(window.whole+window.broken, window.malformed-window.lost)
	if sent < minFrames {
		return
	}
	if readable := window.whole - window.unreadable; 2*readable < sent {
		l.windowsLeft = windowsToRecover
	} else {
		l.windowsLeft = max(l.windowsLeft-1, 0)
	}
	*window = tallyWindow{}
}
