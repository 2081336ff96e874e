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
	// A flood must not keep the reader from its watchdog.
	maxDrainBytes = 16 << 20
	writeTimeout  = time.Second
)

// readBuffers are shared, so that an idle camera holds none and a busy one finds its buffer in the cache.
var readBuffers = sync.Pool{New: func() any { return new([readBufferBytes]byte) }}

// wire is one connection to a camera. One goroutine at a time reads it; any may write.
type wire struct {
	stream netio.Stream
	demuxer
	unparsed []byte

	writeMutex sync.Mutex
	writeErr   error
}

// drain parses whatever has arrived. beforeParsing runs after each read, which is when the data counts as arrived.
func (w *wire) drain(beforeParsing func()) error {
	buffer := readBuffers.Get().(*[readBufferBytes]byte)
	defer readBuffers.Put(buffer)
	filled := copy(buffer[:], w.unparsed)
	defer func() { w.unparsed = append(w.unparsed[:0], buffer[:filled]...) }()

	for total := 0; total < maxDrainBytes; {
		n, readErr := w.fill(buffer[filled:])
		if n > 0 {
			beforeParsing()
			used, err := w.parse(buffer[:filled+n])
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

func (w *wire) fill(buffer []byte) (filled int, err error) {
	for filled < len(buffer) && err == nil {
		var n int
		n, err = w.stream.Read(buffer[filled:])
		filled += n
	}
	return filled, err
}

// write gives up for good after one failure, since half a message may have gone out.
func (w *wire) write(data []byte) error {
	w.writeMutex.Lock()
	defer w.writeMutex.Unlock()
	if w.writeErr == nil {
		w.writeErr = w.stream.SetWriteDeadline(time.Now().Add(writeTimeout))
	}
	if w.writeErr == nil {
		_, w.writeErr = w.stream.Write(data)
	}
	return w.writeErr
}

func interleave(channel uint8, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{'$', channel}, uint16(len(payload))), payload...)
}
