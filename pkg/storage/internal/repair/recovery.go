package repair

import (
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// A failed recovery is tried again after recoveryRetry, and then ever more rarely.
const (
	recoveryRetry    = 5 * time.Second
	maxRecoveryRetry = 10 * time.Minute

	// lockedRetry is the pause for a segment that another process is repairing.
	lockedRetry = time.Second
)

type recoveryTask struct {
	endReason string
	notBefore time.Time
	pause     time.Duration

	// hopeless keeps a file that is not ours from being read again at each scan.
	hopeless bool

	// isInOtherHands is set while another program may be writing the segment.
	isInOtherHands bool
}

// Recovery is the list of segments that were not closed properly. It reads them back one at a time, on a goroutine
// of its own. Its methods are for one other goroutine, which passes each result from Results to End.
type Recovery struct {
	folder layout.Folder
	room   disk.Room
	stop   <-chan struct{}
	log    *zap.Logger

	tasks   map[layout.ID]*recoveryTask
	running layout.ID // zero if none
	results chan Result
	worker  sync.WaitGroup

	recovered, failures uint64
}

// Result is the outcome of one attempt to recover a segment.
type Result struct {
	ID       layout.ID
	repaired bool
	err      error
}

// NewRecovery returns an empty list. Closing stop cuts short the attempt that is under way.
func NewRecovery(folder layout.Folder, room disk.Room, stop <-chan struct{}, log *zap.Logger) *Recovery {
	return &Recovery{folder: folder, room: room, stop: stop, log: log, tasks: map[layout.ID]*recoveryTask{}, results: make(chan Result, 1)}
}

// Add lists a segment, which is given endReason if it turns out not to be closed.
func (r *Recovery) Add(id layout.ID, endReason string) {
	if r.tasks[id] == nil {
		r.tasks[id] = &recoveryTask{endReason: endReason, pause: recoveryRetry}
	}
}

// Forget drops a segment that has been deleted.
func (r *Recovery) Forget(id layout.ID) { delete(r.tasks, id) }

// Running returns the segment that is being recovered, or the zero ID.
func (r *Recovery) Running() layout.ID { return r.running }

// Counts returns how many segments have been recovered, how many attempts have failed, and how many segments wait.
func (r *Recovery) Counts() (recovered, failures uint64, pending int) {
	for _, task := range r.tasks {
		if !task.hopeless && !task.isInOtherHands {
			pending++
		}
	}
	return r.recovered, r.failures, pending
}

// Footage is what recovery needs of the catalog.
type Footage interface {
	IsInOtherHands(layout.ID) bool
	Adopt(layout.ID)
}

// StartNext begins an attempt, if one is due and none is under way.
func (r *Recovery) StartNext(footage Footage) {
	if r.running != (layout.ID{}) {
		return
	}
	for id, task := range r.tasks {
		if task.hopeless || time.Now().Before(task.notBefore) {
			continue
		}
		if task.isInOtherHands = footage.IsInOtherHands(id); task.isInOtherHands {
			task.notBefore = time.Now().Add(recoveryRetry)
			continue
		}
		footage.Adopt(id)
		r.running = id
		r.worker.Go(func() { r.results <- r.attempt(id, task.endReason) })
		return
	}
}

// Results yields the outcome of each attempt.
func (r *Recovery) Results() <-chan Result { return r.results }

// Wait returns once no attempt is under way.
func (r *Recovery) Wait() { r.worker.Wait() }

func (r *Recovery) attempt(id layout.ID, endReason string) Result {
	files, err := r.folder.FindFiles(id)
	if err != nil {
		return Result{ID: id, err: err}
	}
	apply := func(parts *layout.Parts, op mux.Op) error {
		return parts.ApplyWithRoom(r.room, r.folder.MainPath(id), op)
	}
	repaired, err := repairWithinLimit(r.folder, id, files, repairOptions{endReason, apply, r.stop})
	return Result{id, repaired, err}
}

// End takes note of a result, and reports whether the segment is now sound or gone. The caller then calls Forget.
func (r *Recovery) End(result Result) (isSettled bool) {
	task, path := r.tasks[result.ID], zap.String("path", r.folder.MainPath(result.ID))
	r.running = layout.ID{}
	switch err := result.err; {
	case err == nil, disk.IsMissing(err):
		if result.repaired {
			r.recovered++
			r.log.Info("recovered an unfinished segment", path, zap.String("cause", task.endReason))
		}
		return true
	case catalog.IsUnknownContent(err):
		task.hopeless = true
		r.log.Warn("a file is named like a segment but cannot be read as one; it is left alone", path, zap.Error(err))
	case errors.Is(err, disk.ErrLocked):
		task.notBefore = time.Now().Add(lockedRetry)
	default:
		task.notBefore, task.pause = time.Now().Add(task.pause), min(2*task.pause, maxRecoveryRetry)
		r.failures++
		r.log.Error("cannot recover an unfinished segment; retrying", path, zap.Error(err))
	}
	return false
}
