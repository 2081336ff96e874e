package storage

import (
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/write"
)

// Stats describes the volume and the footage on it.
type Stats struct {
	// TotalBytes and FreeBytes are the size of the storage folder's disk and the space left on it, as last measured.
	TotalBytes, FreeBytes int64

	// MinFreeBytes is the free space that retention aims to keep.
	MinFreeBytes int64

	// Disks holds that disk, and then every other on which a camera's folder lies.
	Disks []DiskStats

	// MaxSize is the limit on all footage together, or zero.
	MaxSize int64

	// Cameras covers every camera with footage, including those that are no longer recorded.
	Cameras map[string]Usage

	// Events is by camera, and counts from the opening of the store.
	Events map[string]EventStats

	Backup BackupStats

	// Indexed is false until the footage from earlier runs has been counted. Until then Cameras is incomplete.
	Indexed bool

	// Deleted counts deleted segments by reason. It always holds max_age, quiet, max_size, min_free and disk_full.
	Deleted map[string]uint64

	// DeleteErrors counts segments that could not be deleted.
	DeleteErrors uint64

	// Recovered counts unfinished segments that were closed after a crash or a disk fault,
	// and RecoveryErrors the attempts that failed.
	Recovered, RecoveryErrors uint64

	// Unrecovered is the number of segments that wait for recovery. Start-up is over once it is 0 and Indexed is set.
	Unrecovered int

	// BlockedByHolds is set while space must be freed and only held footage is left to delete.
	BlockedByHolds bool

	// MinFreeUnreachable is set while other files take up so much of one of the disks that
	// deleting footage does not restore the minimum of free space.
	MinFreeUnreachable bool

	// Waiting is what changed limits will delete at WaitingUntil.
	Waiting      []Loss
	WaitingUntil time.Time

	// Unreadable counts the folders and files that the last scan could not read, and Misplaced is what it found under
	// the wrong name. Such footage is neither listed nor deleted.
	Unreadable int
	Misplaced  []Misplaced

	// Error says in plain words why the volume cannot be used. It is empty while all is well.
	Error string
}

// report records whether the folder can be looked after, and logs a change.
func (m *maintenance) report(err error) {
	text := disk.Explain(err)
	switch {
	case text != "" && m.problem == "":
		m.log.Error("the storage folder has a problem; retrying", zap.String("cause", text))
	case text == "" && m.problem != "":
		m.log.Info("the storage folder works again")
	}
	m.problem = text
}

// publish updates what stats returns. Segments that have just entered the catalog stop being active
// under the same lock, so that they are always counted once.
func (m *maintenance) publish(entered ...write.Finished) {
	status := m.enforcer.Status()
	stats := Stats{
		Disks: status.Disks, Waiting: status.Waiting, WaitingUntil: status.WaitingUntil,
		Unreadable: len(m.findings.Unreadable), Misplaced: m.findings.Misplaced,
		Deleted: status.Deleted, DeleteErrors: status.DeleteErrors,
		BlockedByHolds: status.BlockedByHolds,
		Cameras:        m.catalog.Usage(), Indexed: m.isIndexed, Error: m.problem,
	}
	if len(stats.Disks) > 0 {
		stats.TotalBytes, stats.FreeBytes, stats.MinFreeBytes = stats.Disks[0].TotalBytes, stats.Disks[0].FreeBytes, stats.Disks[0].MinFreeBytes
	}
	stats.MinFreeUnreachable = slices.ContainsFunc(stats.Disks, func(d DiskStats) bool { return d.MinFreeUnreachable })
	stats.Recovered, stats.RecoveryErrors, stats.Unrecovered = m.recovery.Counts()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.published = stats
	for _, segment := range entered {
		m.active.Remove(segment.ID)
	}
}

// stats may be called from any goroutine.
func (m *maintenance) stats() Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	stats := m.published
	stats.MaxSize = m.policy.Load().MaxSize
	stats.Deleted, stats.Cameras = maps.Clone(stats.Deleted), maps.Clone(stats.Cameras)
	stats.Disks, stats.Waiting, stats.Misplaced = slices.Clone(stats.Disks), slices.Clone(stats.Waiting), slices.Clone(stats.Misplaced)
	m.active.AddUsage(stats.Cameras)
	return stats
}
