package rtsp

import (
	"encoding/binary"
	"errors"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
)

const (
	readBufferBytes = 256 << 10
	// One drain reads at most this much, so that the caller gets to check its timeouts even if data never stops.
	maxDrainBytes = 16 << 20
	writeTimeout  = time.Second
)

// readBuffers are shared, so that an idle camera holds none and a busy one finds its buffer in the cache.
var readBuffers = sync.Pool{New: func() any { return new([readBufferBytes]byte) }}

// cameraConn is one connection to a camera. One goroutine at a time reads it; any may write.
type cameraConn struct {
	stream netio.Stream
	demuxer
	unparsed []byte

	writeMutex sync.Mutex
	writeErr   error
}

// drain parses whatever has arrived. beforeParsing runs after each read, which is when the data counts as arrived.
func (c *cameraConn) drain(beforeParsing func()) error {
	buffer := readBuffers.Get().(*[readBufferBytes]byte)
	defer readBuffers.Put(buffer)
	filled := copy(buffer[:], c.unparsed)
	defer func() { c.unparsed = append(c.unparsed[:0], buffer[:filled]...) }()

	for total := 0; total < maxDrainBytes; {
		n, readErr := c.fill(buffer[filled:])
		if n > 0 {
			beforeParsing()
			used, err := c.parse(buffer[:filled+n])
			if filled = copy(buffer[:], buffer[used:filled+n]); err != nil {
				return err
			}
		}
		if errors.Is(readErr, netio.ErrWouldBlock) {
			return nil
		} else if readErr != nil {
			return readErr
		}
		total += max(n, 1)
	}
	return nil
}

func (c *cameraConn) fill(buffer []byte) (filled int, err error) {
	for filled < len(buffer) && err == nil {
		var n int
		n, err = c.stream.Read(buffer[filled:])
		filled += n
	}
	return filled, err
}

// write fails for ever after one failure, since half a message may have gone out and the camera could not parse the next.
func (c *cameraConn) write(data []byte) error {
	c.writeMutex.Lock()
	defer c.writeMutex.Unlock()
	if c.writeErr == nil {
		c.writeErr = c.stream.SetWriteDeadline(time.Now().Add(writeTimeout))
	}
	if c.writeErr == nil {
		_, c.writeErr = c.stream.Write(data)
	}
	return c.writeErr
}

func interleave(channel uint8, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{'$', channel}, uint16(len(payload))), payload...)
}
