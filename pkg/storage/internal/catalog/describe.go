package catalog

import (
	"errors"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// describe makes a segment's entry. Of an ordinary closed segment it reads only the header.
// Content that is not a segment's is no error. With an error, the entry is that of an unreadable segment.
func describe(f layout.Folder, id layout.ID, files layout.FileSet) (Entry, error) {
	r, err := f.Open(id, files, f.FS.Open)
	if err != nil {
		return unreadableEntry(id.Name, files), err
	}
	defer disk.Release(r)
	e, err := Describe(id.Name, files, r.Files())
	if err == nil {
		e.Modified = r.Modified.UnixNano()
	}
	return e, err
}

func unreadableEntry(name layout.Name, files layout.FileSet) Entry {
	start := UnixNanos(name.Time())
	return Entry{Name: name, Interval: Interval{start, start}, Files: files, State: StateUnreadable}
}

// Describe is describe for files that are open, and leaves Modified at 0.
func Describe(name layout.Name, files layout.FileSet, content mux.Files) (Entry, error) {
	e := unreadableEntry(name, files)
	index, err := readOutline(content)
	if err != nil && !IsUnknownContent(err) {
		return e, err
	}
	if e.Bytes = layout.Size(content); err != nil {
		return e, nil
	}
	e.Interval = Interval{UnixNanos(index.Start), UnixNanos(index.End)}
	e.State, e.EndReason, e.holes = StateUnfinished, index.EndReason, findHoles(index)
	e.damage = findDamage(index)
	if index.Closed {
		e.State = StateClosed
	}
	return e, nil
}

// IsUnknownContent reports whether err says that a file holds no segment that this release can read.
func IsUnknownContent(err error) bool {
	return errors.Is(err, mux.ErrNoHeader) || errors.Is(err, mux.ErrVersion)
}

// readOutline lists the fragments only if the header does not tell all.
func readOutline(files mux.Files) (*mux.Index, error) {
	header, err := mux.ReadHeader(files[mux.Main])
	switch {
	case err == nil && header.Closed && !header.Broken:
		return &mux.Index{Header: header}, nil
	case err == nil, errors.Is(err, mux.ErrNoHeader):
		return mux.ReadIndex(files)
	}
	return nil, err
}

// findHoles returns where the lead track has no samples.
func findHoles(index *mux.Index) []hole {
	if len(index.Fragments) == 0 {
		return nil
	}
	var holes []hole
	covered, damaged := index.Start, false
	reach := func(start time.Time) {
		reason, slack := ReasonNoFrames, MinHole
		if damaged {
			reason, slack = reasonDamaged, faultSlack
		}
		if start.Sub(covered) > slack {
			holes = append(holes, hole{Interval{UnixNanos(covered), UnixNanos(start)}, reason})
		}
	}
	for _, fragment := range index.Fragments {
		damaged = damaged || fragment.AfterLoss || fragment.Partial
		if index.Video == nil || fragment.Video.Len() > 0 {
			reach(fragment.Start)
			covered, damaged = fragment.End, false
		}
		damaged = damaged || fragment.Partial
	}
	reach(index.End)
	return holes
}
