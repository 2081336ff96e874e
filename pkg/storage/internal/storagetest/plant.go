package storagetest

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Plant puts files, given by their extension, where those of the segment belong.
func (b *Bench) Plant(id layout.ID, files map[string][]byte) {
	Must(b, os.MkdirAll(b.Folder().DayPath(id.Camera, id.Name.Day()), 0o750))
	for extension, data := range files {
		Must(b, os.WriteFile(b.Folder().FilePath(id, extension), data, 0o600))
	}
}

// Draft is a segment that is put together in memory.
type Draft struct {
	// Files holds the content by extension.
	Files map[string][]byte

	t       testing.TB
	camera  string
	builder *mux.Builder
	encoder *mux.Encoder
}

// NewDraft returns a segment without samples.
func NewDraft(t testing.TB, camera string, format mux.Format) *Draft {
	return &Draft{Files: map[string][]byte{}, t: t, camera: camera, builder: mux.NewBuilder(format)}
}

// Add takes a sample.
func (d *Draft) Add(sample media.Sample) { Must(d.t, d.builder.Add(sample)) }

// Flush writes the samples taken so far as a fragment.
func (d *Draft) Flush() {
	fragment := d.builder.Flush(nil)
	defer fragment.Release()
	var err error
	if d.encoder == nil {
		d.encoder, err = mux.NewEncoder(mux.Options{Camera: d.camera, SegmentDuration: time.Second}, fragment)
		Must(d.t, err)
	}
	ops, err := d.encoder.Encode(fragment)
	Must(d.t, err)
	d.apply(ops)
	d.encoder.Commit()
}

// Close flushes and closes the segment.
func (d *Draft) Close(reason string) {
	d.Flush()
	d.apply(d.encoder.Close(reason))
}

// ID returns the name that a writer would give the segment.
func (d *Draft) ID() layout.ID {
	header := d.encoder.Header()
	return layout.ID{Camera: d.camera, Name: layout.Name{UnixMilli: header.Start.UnixMilli(), Raw: header.Format == mux.Raw}}
}

func (d *Draft) apply(ops []mux.Op) {
	for _, op := range ops {
		extension, piece := d.encoder.Header().Extension(op.Part), slices.Concat(op.Data...)
		data := d.Files[extension]
		data = append(data, make([]byte, max(0, int(op.Offset)+len(piece)-len(data)))...)
		copy(data[op.Offset:], piece)
		d.Files[extension] = data
	}
}

// Backfill plants one closed segment of the given length, and returns its size.
func (b *Bench) Backfill(camera string, start time.Time, length time.Duration, endReason string) int64 {
	d := NewDraft(b, camera, mux.FMP4)
	c := b.NewCamera(camera, d.Add)
	for offset := time.Duration(0); offset < length; offset += FrameInterval {
		c.SendFrame(start.Add(offset))
	}
	d.Close(endReason)
	b.Plant(d.ID(), d.Files)
	return int64(len(d.Files[".mp4"]))
}

// WithLongHours gives a camera a segment of one picture that lasts each of the last hours before the Epoch.
func (b *Bench) WithLongHours(hours int, camera string) {
	for hour := hours; hour > 0; hour-- {
		d := NewDraft(b, camera, mux.FMP4)
		d.Add(media.Sample{Track: VideoTrack(), Data: Picture(0, 5000), Duration: time.Hour - time.Second, Wall: Epoch.Add(-time.Duration(hour) * time.Hour), Keyframe: true})
		d.Close("")
		b.Plant(d.ID(), d.Files)
	}
}

// WithHours gives each camera a one-second segment at each of the last hours before the Epoch, and returns its size.
func (b *Bench) WithHours(hours int, cameras ...string) (segmentBytes int64) {
	for _, camera := range cameras {
		for hour := hours; hour > 0; hour-- {
			segmentBytes = b.Backfill(camera, Epoch.Add(-time.Duration(hour)*time.Hour), time.Second, catalog.ReasonStopped)
		}
	}
	return segmentBytes
}

// RequireHours gives retention three seconds, then checks which segments of WithHours are left.
func (b *Bench) RequireHours(camera string, want ...int) {
	b.Helper()
	Settle()
	var got []int
	for _, segment := range b.Segments(camera) {
		if segment.Start.Before(Epoch) {
			got = append(got, int(Epoch.Sub(segment.Start)/time.Hour))
		}
	}
	Equal(b, "hours of "+camera, fmt.Sprint(got), fmt.Sprint(want))
}

// Settle gives whatever runs in the background time to catch up.
func Settle() {
	time.Sleep(3 * time.Second)
	synctest.Wait()
}

// Unclosed is a segment as a crash leaves it, with what each write added.
type Unclosed struct {
	Files  map[string][]byte // by extension
	Writes []struct {
		Sizes map[string]int
		Contents
	}
}

// Unclosed makes a segment of three small writes at the Epoch, and does not plant it.
func (b *Bench) Unclosed(format mux.Format) (u Unclosed) {
	d := NewDraft(b, "door", format)
	c := b.NewCamera("door", d.Add)
	c.PictureBytes, c.KeyframeStep = 8, 2
	u.Files, u.Writes = d.Files, slices.Grow(u.Writes, 3)[:3]
	for i := range u.Writes {
		c.Sent = Contents{}
		for range 2 {
			c.SendFrame(Epoch.Add(time.Duration(c.Frames) * FrameInterval))
		}
		d.Flush()
		u.Writes[i].Contents, u.Writes[i].Sizes = c.Sent, map[string]int{}
		for extension, data := range u.Files {
			u.Writes[i].Sizes[extension] = len(data)
		}
	}
	return u
}

// Outside returns the samples of the writes that have no byte from one offset to another of a file.
func (u Unclosed) Outside(extension string, from, to int) (intact Contents) {
	start := 0
	for _, write := range u.Writes {
		if end := write.Sizes[extension]; end <= from || start >= to {
			intact.Video, intact.Audio = append(intact.Video, write.Video...), append(intact.Audio, write.Audio...)
		}
		start = write.Sizes[extension]
	}
	return intact
}
