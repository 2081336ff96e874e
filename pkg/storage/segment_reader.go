package storage

import (
	"fmt"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// SegmentReader holds the files of a segment open, so that it stays readable if it is deleted.
type SegmentReader struct{ files *layout.OpenSegment }

// OpenSegment opens a segment that Segments returned. If it has been deleted since, the error is fs.ErrNotExist.
func (a *Archive) OpenSegment(segment Segment) (*SegmentReader, error) {
	id, ok := layout.ParsePath(segment.Camera, segment.Path)
	if !ok || a.folder.MainPath(id) != segment.Path {
		return nil, fmt.Errorf("%s is not a segment of camera %q in %s", segment.Path, segment.Camera, a.folder.Root)
	}
	files, err := a.folder.FindFiles(id)
	if err != nil {
		return nil, err
	}
	opened, err := a.folder.Open(id, files, a.folder.FS.Open)
	if err != nil {
		return nil, err
	}
	return &SegmentReader{opened}, nil
}

// Files returns the segment's files, as long as they were when opened, for package mux to read.
func (r *SegmentReader) Files() mux.Files { return r.files.Files() }

// Close closes the files.
func (r *SegmentReader) Close() error { return r.files.Close() }
