package storage

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync/atomic"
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

// output takes one camera's jobs from the queue to the files.
type output struct {
	*Writer
	lane  *lane
	slots chan struct{} // one for each segment with open files

	// durableDay is the day whose folder is known to survive a power cut, together with the folders above it.
	durableDay atomic.Pointer[string]
}

func newOutput(w *Writer, l *lane) *output {
	return &output{Writer: w, lane: l, slots: make(chan struct{}, maxOpenSegments)}
}

// run returns when the queue is closed and every file is finished.
func (o *output) run() {
	var jobs []job
	for more := true; more; {
		jobs, more = o.queue.take(jobs)
		for _, j := range jobs {
			if j.fragment != nil {
				o.storeFragment(j)
			} else {
				o.endSegment(j)
			}
		}
	}
	for range maxOpenSegments {
		o.slots <- struct{}{}
	}
}

func (o *output) storeFragment(j job) {
	defer o.queue.free(int64(j.fragment.Size()))
	if j.segment.failure.Load() == nil {
		if err := o.write(j); err != nil {
			o.giveUp(j.segment, err)
		}
	}
	if failure := j.segment.failure.Load(); failure != nil {
		o.discard(j.fragment, *failure)
	} else {
		j.fragment.Release()
	}
}

func (o *output) write(j job) error {
	if j.segment.file == nil {
		if err := o.create(j); err != nil {
			return err
		}
	} else if err := o.store.folder.FS.Reach(j.segment.file.mainPath); disk.IsMissing(err) {
		// Writes to a deleted file succeed, so nothing else would tell.
		return fmt.Errorf("the open file was removed: %w", err)
	}
	file := j.segment.file
	ops, err := file.encoder.Encode(j.fragment)
	if err != nil {
		return err
	}
	if file.bytes.Load() == 0 {
		// The header goes first, because streams without one cannot be known to be ours after a crash.
		slices.SortStableFunc(ops, func(a, b mux.Op) int { return cmp.Compare(a.Part, b.Part) })
	}
	began := time.Now()
	for _, op := range ops {
		if err := file.parts.ApplyWithRoom(o.store.keeper, op); err != nil {
			return err
		}
	}
	now := time.Now()
	if o.store.options.OnWrite != nil {
		o.store.options.OnWrite(now.Sub(began))
	}
	if file.commit() {
		o.counters.segments.Add(1)
		o.lane.add(file)
	}
	o.counters.lastWrite.Store(now.UnixNano())
	o.counters.writing.end(o.log)
	return nil
}

func (o *output) create(j job) error {
	options := mux.Options{Camera: o.options.Camera, SegmentDuration: o.options.SegmentDuration, Audio: j.audio}
	encoder, err := mux.NewEncoder(options, j.fragment)
	if err != nil {
		return err
	}
	file := &segmentFile{output: o, segment: j.segment, encoder: encoder}
	o.slots <- struct{}{}
	// Nothing has been written, so any error is worth another try: the fragment holds the keyframe.
	if err := disk.Retry(o.store.keeper, 0, func(error) bool { return true }, func() error { return o.createNamed(file) }); err != nil {
		<-o.slots
		return err
	}
	j.segment.file = file
	return nil
}

// createNamed never touches an existing file. After the host's clock was set back, a name can be taken.
func (o *output) createNamed(file *segmentFile) error {
	if err := o.store.volume.Claim(); err != nil {
		return err
	}
	header := file.encoder.Header()
	for attempt := range int64(maxNameAttempts) {
		file.id = layout.ID{Camera: o.options.Camera, Name: layout.Name{UnixMilli: header.Start.UnixMilli() + attempt, Raw: header.Format == mux.Raw}}
		if !o.store.activate(file) {
			continue
		}
		err := o.createFiles(file, header)
		if err == nil {
			return nil
		}
		file.parts.Release()
		_ = o.store.folder.RemoveSegment(file.id, file.files) // recovery removes empty files that stay
		o.store.deactivate(file)
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return fmt.Errorf("no file name is free near %s", file.mainPath)
}

func (o *output) createFiles(file *segmentFile, header mux.Header) error {
	f := o.store.folder
	file.mainPath, file.files = f.MainPath(file.id), 0
	// One level at a time, so that a volume that has just vanished is not made anew on the disk beneath.
	for _, path := range []string{f.CameraPath(file.id.Camera), filepath.Dir(file.mainPath)} {
		if err := f.FS.Mkdir(path); err == nil {
			o.durableDay.Store(nil)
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
	return disk.LockPatiently(file.parts.Files[mux.Main])
}

// giveUp leaves a segment to recovery, which keeps what reached the disk.
func (o *output) giveUp(segment *liveSegment, err error) {
	cause := dropWriteError
	if disk.IsFull(err) {
		cause = dropDiskFull
	}
	segment.failure.Store(&cause)
	o.counters.errors.Add(1)
	o.counters.writing.begin(o.log, disk.Explain(err))
	if file := segment.file; file != nil {
		file.writeFailed = true
		o.lane.finish(file, cause.String(), nil)
		segment.file = nil
	}
}

func (o *output) endSegment(j job) {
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
	o.lane.finish(file, reason, successor)
}
