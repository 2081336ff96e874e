package write

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	// maxOpenSegments bounds the files of one camera that wait for a slow sync. Beyond it the queue fills.
	maxOpenSegments = 32

	// maxNameAttempts bounds the search for a free name, which moves on by a millisecond at a time.
	maxNameAttempts = 1000
)

// fileWriter takes one camera's jobs from the queue to the files.
type fileWriter struct {
	*cameraState
	Destination
	syncGroup *syncGroup

	// learntMaxBytes is the size at which a file was refused more, on a disk that did not state its limit.
	learntMaxBytes int64
}

// run returns when the queue is closed and every file is finished.
func (w *fileWriter) run() {
	var jobs []job
	for more := true; more; {
		jobs, more = w.queue.take(jobs)
		for _, j := range jobs {
			if j.fragment != nil {
				w.storeFragment(j)
			} else {
				w.endSegment(j)
			}
		}
	}
	for range maxOpenSegments {
		w.slots <- struct{}{}
	}
}

func (w *fileWriter) storeFragment(j job) {
	defer w.queue.free(int64(j.fragment.Size()))
	if j.segment.failure.Load() == nil {
		err := w.write(j)
		if disk.IsTooLarge(err) && w.leaveFullFile(j.segment) {
			err = w.write(j)
		}
		if err != nil {
			w.giveUp(j.segment, err)
		}
	}
	if failure := j.segment.failure.Load(); failure != nil {
		w.discard(j.fragment, *failure)
	} else {
		j.fragment.Release()
	}
}

func (w *fileWriter) write(j job) error {
	if j.segment.file == nil {
		if err := w.create(j); err != nil {
			return err
		}
	} else if err := w.Folder.FS.Reach(j.segment.file.mainPath); disk.IsMissing(err) {
		// Writes to a deleted file succeed, so nothing else would tell.
		return fmt.Errorf("the open file was removed: %w", err)
	}
	file := j.segment.file
	ops, err := file.encoder.Encode(j.fragment)
	if err != nil {
		return err
	}
	if err := file.checkSize(ops); err != nil {
		return err
	}
	if file.bytes.Load() == 0 {
		// The header goes first, because streams without one cannot be known to be ours after a crash.
		slices.SortStableFunc(ops, func(a, b mux.Op) int { return cmp.Compare(a.Part, b.Part) })
	}
	began := time.Now()
	for _, op := range ops {
		if err := file.parts.ApplyWithRoom(w.Room, file.mainPath, op); err != nil {
			w.learnMaxBytes(file.parts.Files[op.Part], err)
			return err
		}
	}
	now := time.Now()
	if w.OnWrite != nil {
		w.OnWrite(now.Sub(began))
	}
	if file.commit(w.Active) {
		w.counters.segments.Add(1)
		w.syncGroup.add(file)
	}
	w.counters.lastWrite.Store(now.UnixNano())
	w.counters.writing.end(w.log)
	return nil
}

func (w *fileWriter) create(j job) error {
	options := mux.Options{Camera: w.name, SegmentDuration: w.segmentDuration, Audio: j.audio}
	encoder, err := mux.NewEncoder(options, j.fragment)
	if err != nil {
		return err
	}
	file := &segmentFile{camera: w.cameraState, segment: j.segment, encoder: encoder}
	w.slots <- struct{}{}
	// Nothing has been written, so any error is worth another try: the fragment holds the keyframe.
	if err := disk.Retry(w.Room, w.Folder.CameraPath(w.name), 0, func(error) bool { return true }, func() error { return w.createNamed(file) }); err != nil {
		<-w.slots
		return err
	}
	file.maxBytes = w.maxBytes(file.mainPath)
	j.segment.file = file
	return nil
}

// createNamed never touches an existing file. After the host's clock was set back, a name can be taken.
func (w *fileWriter) createNamed(file *segmentFile) error {
	if err := w.Claim(); err != nil {
		return err
	}
	header := file.encoder.Header()
	for attempt := range int64(maxNameAttempts) {
		file.id = layout.ID{Camera: w.name, Name: layout.Name{UnixMilli: header.Start.UnixMilli() + attempt, Raw: header.Format == mux.Raw}}
		if !w.Active.add(file) {
			continue
		}
		err := w.createFiles(file, header)
		if err == nil {
			return nil
		}
		file.parts.Release()
		_ = w.Folder.RemoveSegment(file.id, file.files) // recovery removes empty files that stay
		w.Active.Remove(file.id)
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return fmt.Errorf("no file name is free near %s", file.mainPath)
}

func (w *fileWriter) createFiles(file *segmentFile, header mux.Header) error {
	f := w.Folder
	file.mainPath, file.files = f.MainPath(file.id), 0
	// One level at a time, so that a volume that has just vanished is not made anew on the disk beneath.
	for _, path := range []string{f.CameraPath(file.id.Camera), filepath.Dir(file.mainPath)} {
		if err := f.FS.Mkdir(path); err == nil {
			w.durableDay.Store(nil)
		} else if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	for part := range mux.Part(mux.NumParts) {
		extension := header.Extension(part)
		if extension == "" {
			continue
		}
		created, err := f.FS.Create(f.FilePath(file.id, extension))
		if err != nil {
			return err
		}
		file.parts.Files[part] = created
		file.files |= layout.FileOf(extension)
	}
	// The lock tells other processes that the segment is being written.
	return disk.LockPatiently(file.parts.Files[mux.Main], disk.Writing)
}

// giveUp leaves a segment to recovery, which keeps what reached the disk.
func (w *fileWriter) giveUp(segment *liveSegment, err error) {
	cause := dropWriteError
	if disk.IsFull(err) {
		cause = dropDiskFull
	}
	segment.failure.Store(&cause)
	w.counters.errors.Add(1)
	w.counters.writing.begin(w.log, disk.Explain(err))
	if file := segment.file; file != nil {
		file.writeFailed = true
		w.syncGroup.finish(file, cause.String(), nil)
		segment.file = nil
	}
}

func (w *fileWriter) endSegment(j job) {
	file := j.segment.file
	if file == nil {
		return
	}
	reason := j.endReason
	var successor *segmentFile
	if j.successor != nil {
		successor = j.successor.file
		if failure := j.successor.failure.Load(); failure != nil && reason == "" {
			reason = failure.String()
		}
	}
	w.syncGroup.finish(file, reason, successor)
}
