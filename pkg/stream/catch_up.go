package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	// The writer stores about once a second, so the recording soon reaches the first sample that the feed has kept.
	catchUpPause    = 50 * time.Millisecond
	catchUpPatience = 3 * time.Second
)

// catchUp puts the recorded samples from a keyframe on in front of those that the feed has kept.
func (f *Feed) catchUp(ctx context.Context, source storage.Source, camera string, keyframeDTS int64) {
	ctx, cancel := context.WithTimeout(ctx, catchUpPatience)
	defer cancel()
	read := backlog{position: keyframeDTS}
	for read.extend(ctx, source, camera) == nil && read.size <= maxFeedBytes && ctx.Err() == nil && !f.join(keyframeDTS, read) {
		time.Sleep(catchUpPause)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.isCatchingUp = false
}

// backlog is recorded samples that lead up to position.
type backlog struct {
	samples  []sample
	size     int
	position int64
}

func (b *backlog) extend(ctx context.Context, source storage.Source, camera string) error {
	r, err := newRecording(ctx, source, camera, Options{From: time.Unix(0, b.position), Continues: true, Length: time.Hour})
	if err != nil {
		return err
	}
	defer r.close()
	for b.size <= maxFeedBytes {
		batch, err := r.next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for _, s := range batch {
			s.data = bytes.Clone(s.data)
			b.samples, b.size = append(b.samples, s), b.size+len(s.data)+sampleOverhead
		}
		b.position = r.position
	}
	return nil
}

// join takes the backlog if it reaches the feed's own samples. It reports whether there is nothing more to do.
func (f *Feed) join(keyframeDTS int64, read backlog) (isDone bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stats.Viewers == 0 || f.keyframeDTS != keyframeDTS {
		return true
	}
	own := slices.IndexFunc(f.samples, sample.isVideo)
	if own < 0 || len(read.samples) == 0 || read.position < f.samples[own].dts-tolerance {
		return false
	}
	if !f.isStart(read.samples[0]) || read.samples[0].dts >= f.samples[own].dts-tolerance || f.stats.HeldBytes+read.size > maxFeedBytes {
		return true
	}
	// Sound that is there twice is dropped as it is written.
	earlier := slices.DeleteFunc(read.samples, func(s sample) bool { return s.isVideo() && s.dts >= f.samples[own].dts-tolerance })
	earlier[0].dts = keyframeDTS // the recording has it rounded, which could make it look stale
	for _, s := range earlier {
		f.stats.HeldBytes += len(s.data) + sampleOverhead
	}
	f.samples, f.firstNumber = append(earlier, f.samples...), f.firstNumber-int64(len(earlier))
	f.wake()
	return true
}
