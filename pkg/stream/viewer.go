package stream

import (
	"context"
	"io"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// maxBatchBytes bounds what a viewer takes at once, and so the memory of its own.
const maxBatchBytes = 256 << 10

// viewer supplies the samples of a feed.
type viewer struct {
	feed         *Feed
	isPlaced     bool
	nextNumber   int64
	video, audio *media.Track
	batch        []sample
	isClosed     bool
}

func (v *viewer) tracks() (video, audio *media.Track) { return v.video, v.audio }

func (v *viewer) next(ctx context.Context) ([]sample, error) {
	for {
		changed, err := v.take()
		if err != nil || len(v.batch) > 0 {
			return v.batch, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// take fills the batch, or returns what to wait for.
func (v *viewer) take() (changed <-chan struct{}, err error) {
	f := v.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	v.releaseBatch()
	if v.isPlaced && v.nextNumber < f.firstNumber {
		v.isPlaced = false
		f.stats.Skips++
	}
	if !v.isPlaced {
		v.place()
	}
	for size := 0; v.isPlaced && size < maxBatchBytes && v.nextNumber-f.firstNumber < int64(len(f.samples)); v.nextNumber++ {
		s := f.samples[v.nextNumber-f.firstNumber]
		s.block.use()
		v.batch, size = append(v.batch, s), size+len(s.data)
	}
	if len(v.batch) == 0 && f.isClosed {
		return nil, io.EOF
	}
	if f.changed == nil {
		f.changed = make(chan struct{})
	}
	return f.changed, nil
}

func (v *viewer) releaseBatch() {
	for _, s := range v.batch {
		s.block.release()
	}
	clear(v.batch)
	v.batch = v.batch[:0]
}

func (v *viewer) place() {
	f := v.feed
	start := f.latestStart()
	if start < 0 {
		return
	}
	v.isPlaced, v.nextNumber, v.video, v.audio = true, f.firstNumber+int64(start), nil, f.samples[start].track
	if f.hasVideo {
		v.video, v.audio = f.samples[start].track, f.audio
	}
	if v.audio != nil {
		if _, err := codec.NewLayout(v.audio, false); err != nil {
			v.audio = nil
		}
	}
}

func (v *viewer) close() {
	f := v.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if v.isClosed {
		return
	}
	v.isClosed = true
	v.releaseBatch()
	if f.stats.Viewers--; f.stats.Viewers == 0 {
		f.drop(len(f.samples))
		f.samples = nil
		f.blocks.close()
	}
}
