package storage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// SegmentReader holds the files of a segment open, so that it stays readable if it is deleted.
type SegmentReader struct {
	parts    parts
	sections mux.Files
	paths    [mux.NumParts]string
	modified time.Time // of the main file
}

// OpenSegment opens a segment that Segments returned. If it has been deleted since, the error is fs.ErrNotExist.
func (a *Archive) OpenSegment(segment Segment) (*SegmentReader, error) {
	name, _, ok := parseFileName(segment.Camera, filepath.Base(filepath.Dir(segment.Path)), filepath.Base(segment.Path))
	id := segmentID{segment.Camera, name}
	if !ok || ValidateCameraName(segment.Camera) != nil || a.folder.mainPath(id) != segment.Path {
		return nil, fmt.Errorf("%s is not a segment of camera %q in %s", segment.Path, segment.Camera, a.folder.root)
	}
	files, err := a.folder.findFiles(id)
	if err != nil {
		return nil, err
	}
	return a.folder.openSegment(id, files, a.folder.fs.Open)
}

// Files returns the segment's files, as long as they were when opened, for package mux to read.
func (r *SegmentReader) Files() mux.Files { return r.sections }

// Close closes the files.
func (r *SegmentReader) Close() error { return r.parts.close() }

func (f folder) openSegment(id segmentID, files fileSet, open func(string) (disk.File, error)) (*SegmentReader, error) {
	r := &SegmentReader{}
	// The main file is measured first, so that in a growing segment all it refers to is within the others.
	for part, kinds := range [mux.NumParts]fileSet{mux.Main: id.name.mainFile(), mux.Video: videoFiles, mux.Audio: audioFiles} {
		found := (files & kinds).extensions()
		if len(found) == 0 {
			continue
		}
		path := f.filePath(id, found[0])
		file, err := open(path)
		if disk.IsMissing(err) && mux.Part(part) != mux.Main {
			continue // an empty stream is removed when its segment is closed
		}
		if err == nil {
			r.paths[part], r.parts.files[part] = path, file
			err = r.measure(mux.Part(part))
		}
		if err != nil {
			r.parts.release()
			return nil, err
		}
	}
	return r, nil
}

func (r *SegmentReader) measure(part mux.Part) error {
	file := r.parts.files[part]
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file: %w", r.paths[part], fs.ErrNotExist)
	}
	if part == mux.Main {
		r.modified = info.ModTime()
	}
	r.sections[part] = io.NewSectionReader(file, 0, info.Size())
	return nil
}

func (r *SegmentReader) size() (bytes int64) {
	for _, section := range r.sections {
		if section != nil {
			bytes += section.Size()
		}
	}
	return bytes
}

var errInterrupted = errors.New("interrupted")

// check reads the whole segment, unless stop is closed first.
func (r *SegmentReader) check(stop <-chan struct{}) (*mux.Report, error) {
	var files mux.Files
	for part, section := range r.sections {
		if section != nil {
			files[part] = io.NewSectionReader(stoppableReader{section, stop}, 0, section.Size())
		}
	}
	return mux.Check(files)
}

type stoppableReader struct {
	reader io.ReaderAt
	stop   <-chan struct{}
}

func (r stoppableReader) ReadAt(buffer []byte, offset int64) (int, error) {
	select {
	case <-r.stop:
		return 0, errInterrupted
	default:
		return r.reader.ReadAt(buffer, offset)
	}
}
