package storage

import (
	"errors"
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
)

// recovery is the list of segments that were not closed properly. They are read back one at a time.
type recovery struct {
	tasks   map[layout.ID]*recoveryTask
	running layout.ID // zero if none
	results chan recoveryResult
}

type recoveryTask struct {
	endReason string
	notBefore time.Time
	pause     time.Duration

	// hopeless keeps a file that is not ours from being read again at each scan.
	hopeless bool
}

type recoveryResult struct {
	id       layout.ID
	repaired bool
	err      error
}

func (r *recovery) add(id layout.ID, endReason string) {
	if r.tasks[id] == nil {
		r.tasks[id] = &recoveryTask{endReason: endReason, pause: recoveryRetry}
	}
}

func (r *recovery) pending() (count int) {
	for _, task := range r.tasks {
		if !task.hopeless {
			count++
		}
	}
	return count
}

func (k *keeper) startRecovery() {
	if !k.usable || k.recovery.running != (layout.ID{}) {
		return
	}
	for id, task := range k.recovery.tasks {
		if task.hopeless || time.Now().Before(task.notBefore) {
			continue
		}
		k.recovery.running = id
		k.helpers.Go(func() { k.recovery.results <- k.recoverSegment(id, task.endReason) })
		return
	}
}

func (k *keeper) recoverSegment(id layout.ID, endReason string) recoveryResult {
	files, err := k.folder.FindFiles(id)
	if err != nil {
		return recoveryResult{id: id, err: err}
	}
	repaired, err := repairSegment(k.folder, id, files, repairOptions{endReason, func(p *layout.Parts, op mux.Op) error { return p.ApplyWithRoom(k, op) }, k.stopping})
	return recoveryResult{id, repaired, err}
}

func (k *keeper) endRecovery(result recoveryResult) {
	defer k.publish()
	task, path := k.recovery.tasks[result.id], zap.String("path", k.folder.MainPath(result.id))
	k.recovery.running = layout.ID{}
	switch err := result.err; {
	case err == nil, disk.IsMissing(err):
		if files, err := k.folder.FindFiles(result.id); err == nil {
			k.enter(result.id, files)
		}
		delete(k.recovery.tasks, result.id)
		if result.repaired {
			k.stats.Recovered++
			k.log.Info("recovered an unfinished segment", path, zap.String("cause", task.endReason))
		}
	case catalog.IsUnknownContent(err):
		task.hopeless = true
		k.log.Warn("a file is named like a segment but cannot be read as one; it is left alone", path, zap.Error(err))
	case errors.Is(err, disk.ErrLocked):
		task.notBefore = time.Now().Add(keeperTick)
	default:
		task.notBefore, task.pause = time.Now().Add(task.pause), min(2*task.pause, maxRecoveryRetry)
		k.stats.RecoveryErrors++
		k.log.Error("cannot recover an unfinished segment; retrying", path, zap.Error(err))
	}
}
