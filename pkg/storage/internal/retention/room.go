package retention

import (
	"math"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// MakeRoom deletes the oldest footage on the disk that is full, and reports whether it deleted any.
func (e *Enforcer) MakeRoom(shortage disk.Shortage) bool {
	camera, f := e.site.Folder.CameraAt(shortage.Path), e.gatherFacts()
	e.nextMountCheck = time.Time{}
	_ = e.measureDisks(f, camera) // the next round reports it
	d := e.deviceOf[camera]
	if d == nil {
		return false
	}
	defer e.reportDisks()
	state := e.states[d.name]
	atLeast := state.demandForWrite(shortage.Bytes, time.Now())
	e.states[d.name] = state
	r := e.runRound(f, func() []need {
		deleted := state.last.footage - e.states[d.name].last.footage
		return []need{{d.cameras, atLeast - deleted, math.MaxInt64, reasonDiskFull}}
	})
	if r.freedBytes == 0 {
		if r.blockedByHolds {
			e.lastBlocked = time.Now()
			e.setBlocked(true)
		}
		return false
	}
	e.lastBlocked = time.Time{}
	if !shortage.IsConfirmedBy(d.space) {
		state = e.states[d.name]
		state.Returns.unhelpful += r.freedBytes
		e.states[d.name] = state
	}
	return true
}

// WithRoom repeats a write to the state folder for as long as the disk is full and footage can be deleted.
func (e *Enforcer) WithRoom(write func() error) error {
	for {
		err := write()
		if !disk.IsFull(err) || !e.MakeRoom(disk.NewShortage(e.site.Folder.StatePath(), 0, err)) {
			return err
		}
	}
}
