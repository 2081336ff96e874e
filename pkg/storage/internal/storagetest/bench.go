// Package storagetest is what the tests of storage and its parts share: a folder on a disk that can be broken,
// cameras that send made-up samples, and ways to read back what was stored. It needs no outside program.
package storagetest

import (
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// OneDay is 24 hours.
const OneDay = 24 * time.Hour

// Epoch is when simulated time begins.
var Epoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// AtSecond returns a time after the Epoch.
func AtSecond(second float64) time.Time {
	return Epoch.Add(time.Duration(second * float64(time.Second)))
}

// Must ends the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal fails the test if the values differ.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// InBothFormats runs a test once for each format.
func InBothFormats(t *testing.T, test func(*testing.T, mux.Format)) {
	t.Run("fmp4", func(t *testing.T) { test(t, mux.FMP4) })
	t.Run("raw", func(t *testing.T) { test(t, mux.Raw) })
}

// Bench is a storage folder on an FS, with a wall clock that can be stepped.
type Bench struct {
	*testing.T
	FS        *FS
	Root      string
	ClockStep atomic.Int64
}

// Simulate runs a test in simulated time, with an empty folder.
func Simulate(t *testing.T, test func(*Bench)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := &Bench{T: t}
		b.MoveTo(t.TempDir())
		test(b)
	})
}

// MoveTo goes on with another folder, on a new FS.
func (b *Bench) MoveTo(root string) { b.Root, b.FS = root, newFS(root) }

// Now reads the wall clock.
func (b *Bench) Now() time.Time { return time.Now().Add(time.Duration(b.ClockStep.Load())) }

// Folder returns the folder as another process sees it, past the faults of the FS.
func (b *Bench) Folder() layout.Folder { return layout.Folder{FS: disk.OS{}, Root: b.Root} }

// FaultyFolder returns the folder as seen through the FS.
func (b *Bench) FaultyFolder() layout.Folder { return layout.Folder{FS: b.FS, Root: b.Root} }

// Kill returns a copy of the folder as it would be if the process died now.
func (b *Bench) Kill() string {
	survivor := b.TempDir()
	Must(b, os.CopyFS(survivor, os.DirFS(b.Root)))
	return survivor
}

// Hang blocks every call until the returned function is called.
func (b *Bench) Hang() (release func()) {
	released := make(chan struct{})
	b.FS.SetHook(func(string, string) error {
		<-released
		return nil
	})
	return func() { close(released) }
}

// IsFootage reports whether a path ends like that of a segment's file.
func IsFootage(path string) bool { return layout.FileOf(filepath.Ext(path)) != 0 }

// Exists reports whether something is at the path.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// FullDisk is a disk.Room that has nothing to delete.
type FullDisk struct{}

// Deletions implements disk.Room.
func (FullDisk) Deletions() uint64 { return 0 }

// Make implements disk.Room.
func (FullDisk) Make(disk.Shortage, uint64) bool { return false }
