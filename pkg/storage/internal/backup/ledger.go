package backup

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// ledger remembers in the storage folder what a target has, so that a start costs no listing and the backlog is known
// while the target is out of reach. It is a cache: before anything is sent for a day, the target is asked what it has.
type ledger struct {
	site Site
	root string

	// turn keeps a file from being read while it is written. It is a channel because it is held while the disk is used.
	turn chan struct{}

	// confirmed holds the days that have lately been compared with the target, with no failure since.
	confirmed sync.Map
}

// The folders of a ledger. Those of segments and events have a file for each camera's day.
const (
	// sentSegments holds copies of the target's indexes.
	sentSegments = "segments"

	// sentEvents holds the SHA-256 of each day's events as they were sent.
	sentEvents = "events"

	// sentHolds holds an empty file for each.
	sentHolds = "holds"
)

func newLedger(site Site, options Options) *ledger {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", options.Shard, options.Address))
	return &ledger{site: site, turn: make(chan struct{}, 1), root: site.Folder.StatePath("backup", fmt.Sprintf("%x", sum[:6]))}
}

func (l *ledger) path(names ...string) string { return filepath.Join(l.root, filepath.Join(names...)) }

// folder is one of those that have the shape of a storage folder.
func (l *ledger) folder(name string) layout.Folder {
	return layout.Folder{FS: l.site.Folder.FS, Root: l.path(name)}
}

// read returns nothing for a file that is missing or cannot be read.
func (l *ledger) read(names ...string) []byte {
	l.turn <- struct{}{}
	defer func() { <-l.turn }()
	data, _ := disk.ReadFile(l.site.Folder.FS, l.path(names...), catalog.MaxIndexBytes)
	return data
}

func (l *ledger) write(data []byte, names ...string) error {
	l.turn <- struct{}{}
	defer func() { <-l.turn }()
	if err := l.site.WriteState(func() error { return disk.Overwrite(l.site.Folder.FS, l.path(names...), data) }); err != nil {
		return fmt.Errorf("cannot note what has been sent: %w", err)
	}
	return nil
}

// remove ignores a failure, after which the file is found again.
func (l *ledger) remove(names ...string) { _ = l.site.Folder.FS.Remove(l.path(names...)) }

func (l *ledger) segments(at cameraDay) []catalog.Entry {
	return catalog.DecodeEntries(l.read(sentSegments, at.camera, at.day))
}

func (l *ledger) holds() ([]string, error) {
	return l.site.Folder.ListNames(l.path(sentHolds), retention.IsHoldName)
}

// hasHold looks again, since the disk may have been unmounted after the ledger was listed.
func (l *ledger) hasHold(name string) bool {
	return l.site.Folder.FS.Reach(l.path(sentHolds, name)) == nil
}
