package backup

import (
	"context"
	"crypto/md5"
	"hash"
	"io"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

const (
	// sendBytes is the most that goes out in one burst under a limit on the rate.
	sendBytes = 32 << 10

	// dropBytes is how much of a file that has been read may stay in the page cache.
	dropBytes = 4 << 20

	behindPause = 200 * time.Millisecond
)

type readerAtFunc func(buffer []byte, offset int64) (int, error)

func (f readerAtFunc) ReadAt(buffer []byte, offset int64) (int, error) { return f(buffer, offset) }

// readGently waits while recording needs the disk, and takes what it has read out of the page cache.
func (s *sender) readGently(ctx context.Context, file disk.File) io.ReaderAt {
	var dropped atomic.Int64
	return readerAtFunc(func(buffer []byte, offset int64) (int, error) {
		for s.site.IsBehind() && ctx.Err() == nil {
			sleep(ctx, behindPause, nil)
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		// The tables at the end are read first, so a step back starts over.
		if from := dropped.Load(); offset < from || offset-from > dropBytes {
			if dropped.Store(offset); offset > from {
				file.DropCache(from, offset-from)
			}
		}
		return file.ReadAt(buffer, offset)
	})
}

func newLimiter(bytesPerSecond int64) *rate.Limiter {
	if bytesPerSecond <= 0 {
		return nil
	}
	return rate.NewLimiter(rate.Limit(bytesPerSecond), sendBytes)
}

// limited reads no faster than MaxRate allows all uploads together.
func (s *sender) limited(ctx context.Context, content io.ReaderAt) io.ReaderAt {
	if s.limiter == nil {
		return content
	}
	return readerAtFunc(func(buffer []byte, offset int64) (int, error) {
		n, err := content.ReadAt(buffer, offset)
		for left := n; left > 0; left -= sendBytes {
			if err := s.limiter.WaitN(ctx, min(left, sendBytes)); err != nil {
				return 0, err
			}
		}
		return n, err
	})
}

// summingReader works out the MD5 of a file from the reads that check it, as far as those come in order.
type summingReader struct {
	content    io.ReaderAt
	hash       hash.Hash
	done, size int64
}

func newSummingReader(content io.ReaderAt, size int64) *summingReader {
	return &summingReader{content: content, hash: md5.New(), size: size}
}

func (r *summingReader) ReadAt(buffer []byte, offset int64) (int, error) {
	// A small step ahead passes over the boxes between samples, and a large one is a look at the end.
	if offset-r.done <= dropBytes {
		if err := r.sumUpTo(offset); err != nil {
			return 0, err
		}
	}
	n, err := r.content.ReadAt(buffer, offset)
	if end := offset + int64(n); offset <= r.done && r.done < end {
		r.hash.Write(buffer[r.done-offset : n])
		r.done = end
	}
	return n, err
}

func (r *summingReader) sumUpTo(end int64) error {
	if end <= r.done {
		return nil
	}
	n, err := io.CopyBuffer(r.hash, io.NewSectionReader(r.content, r.done, end-r.done), make([]byte, min(end-r.done, 256<<10)))
	r.done += n
	return err
}

func (r *summingReader) sum() ([md5.Size]byte, error) {
	err := r.sumUpTo(r.size)
	return [md5.Size]byte(r.hash.Sum(nil)), err
}
