package layout

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// OpenSegment holds the files of a segment open, so that it stays readable if it is deleted.
type OpenSegment struct {
	Parts    Parts
	sections mux.Files
	Paths    [mux.NumParts]string
	Modified time.Time // of the main file
}

// Files returns the segment's files, as long as they were when opened, for package mux to read.
func (r *OpenSegment) Files() mux.Files { return r.sections }

// Close closes the files.
func (r *OpenSegment) Close() error { return r.Parts.Close() }

// Open opens the given files of a segment, each with the given function.
func (f Folder) Open(id ID, files FileSet, open func(string) (disk.File, error)) (*OpenSegment, error) {
	r := &OpenSegment{}
	// The main file is measured first, so that in a growing segment all it refers to is within the others.
	for part, extension := range files.ByPart(id.Name) {
		if extension == "" {
			continue
		}
		path := f.FilePath(id, extension)
		file, err := open(path)
		if disk.IsMissing(err) && mux.Part(part) != mux.Main {
			continue // an empty stream is removed when its segment is closed
		}
		if err == nil {
			r.Paths[part], r.Parts.Files[part] = path, file
			err = r.measure(mux.Part(part))
		}
		if err != nil {
			r.Parts.Release()
			return nil, err
		}
	}
	return r, nil
}

func (r *OpenSegment) measure(part mux.Part) error {
	file := r.Parts.Files[part]
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file: %w", r.Paths[part], fs.ErrNotExist)
	}
	if part == mux.Main {
		r.Modified = info.ModTime()
	}
	r.sections[part] = io.NewSectionReader(file, 0, info.Size())
	return nil
}

// Size returns the bytes in all the files.
func Size(files mux.Files) (bytes int64) {
	for _, section := range files {
		if section != nil {
			bytes += section.Size()
		}
	}
	return bytes
}

var errInterrupted = errors.New("interrupted")

// Check reads the whole segment, unless stop is closed first.
func (r *OpenSegment) Check(stop <-chan struct{}) (*mux.Report, error) {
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
