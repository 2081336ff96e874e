package storage

import (
	"errors"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// describe makes a segment's entry. Of an ordinary closed segment it reads only the header.
// Content that is not a segment's is no error. With an error, the entry is that of an unreadable segment.
func describe(f layout.Folder, id layout.ID, files layout.FileSet) (entry, error) {
	start := unixNanos(id.Name.Time())
	e := entry{name: id.Name, interval: interval{start, start}, files: files, state: stateUnreadable}
	r, err := f.Open(id, files, f.FS.Open)
	if err != nil {
		return e, err
	}
	defer disk.Release(r)
	index, err := readOutline(r.Files())
	if err != nil && !isUnknownContent(err) {
		return e, err
	}
	e.bytes, e.modified = r.Size(), r.Modified.UnixNano()
	if err != nil {
		return e, nil
	}
	e.interval = interval{unixNanos(index.Start), unixNanos(index.End)}
	e.state, e.endReason, e.holes = stateUnfinished, index.EndReason, findHoles(index)
	e.damage = findDamage(index)
	if index.Closed {
		e.state = stateClosed
	}
	return e, nil
}

func isUnknownContent(err error) bool {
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
		reason, slack := reasonNoFrames, minHole
		if damaged {
			reason, slack = reasonDamaged, faultSlack
		}
		if start.Sub(covered) > slack {
			holes = append(holes, hole{interval{unixNanos(covered), unixNanos(start)}, reason})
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
