package backup

import (
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/recorder/recorder/pkg/storage"
)

// content reads an upload once and in order. Targets read it on goroutines that can outlast a Put that failed,
// so Put cuts them off with finish.
type content struct {
	mu       sync.Mutex
	upload   storage.Upload
	offset   int64
	err      error
	finished bool
}

func (c *content) Read(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.finished:
		return 0, io.ErrClosedPipe
	case c.offset >= c.upload.Size:
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), c.upload.Size-c.offset)]
	n, err := c.upload.Content.ReadAt(p, c.offset)
	c.offset += int64(n)
	if n == len(p) {
		return n, nil
	}
	if c.err = err; err == nil || errors.Is(err, io.EOF) {
		c.err = fmt.Errorf("it ends after %d of %d bytes", c.offset, c.upload.Size)
	}
	return n, c.err
}

// finish returns the outcome of the upload, which is not the target's error if the fault lay with the content.
func (c *content) finish(key string, targetErr error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.finished = true
	if c.err != nil {
		return fmt.Errorf("cannot read what is to be sent as %s: %w", key, c.err)
	}
	return targetErr
}
