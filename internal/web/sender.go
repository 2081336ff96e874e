package web

import (
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"time"
)

const chunkBytes = 256 << 10

var (
	errAccessEnded = errors.New("the client's access has ended")
	errTooSlow     = errors.New("the client stalled or took too long")
)

// clipSender sends a clip in chunks, and gives up on a client that stalls, takes too long or loses its access.
// The response is then shorter than its Content-Length, so the client knows, and can resume with Range.
type clipSender struct {
	http.ResponseWriter
	stallTimeout time.Duration
	deadline     time.Time
	isAllowed    func() bool

	// failure says why the clip was broken off, unless the client hung up.
	failure error
}

func (s *Server) newSender(w http.ResponseWriter, r request, place *pool) *clipSender {
	return &clipSender{
		ResponseWriter: w, stallTimeout: s.limits.stallTimeout, deadline: time.Now().Add(place.maxTransfer),
		isAllowed: func() bool {
			_, err := s.authorize(r)
			return err == nil || r.isFromPeer
		},
	}
}

// sendNow leaves nothing of the data in the server's buffers.
func (c *clipSender) sendNow(data []byte) error {
	for chunk := range slices.Chunk(data, chunkBytes) {
		if err := c.send(chunk); err != nil {
			return err
		}
	}
	return c.noteTimeout(http.NewResponseController(c.ResponseWriter).Flush())
}

// ReadFrom is how http.ServeContent hands over the body.
func (c *clipSender) ReadFrom(clip io.Reader) (sentBytes int64, err error) {
	chunk := make([]byte, chunkBytes)
	for {
		size, readErr := clip.Read(chunk)
		if err := c.send(chunk[:size]); err != nil {
			return sentBytes, err
		}
		sentBytes += int64(size)
		if readErr == io.EOF {
			return sentBytes, nil
		} else if readErr != nil {
			c.failure = readErr
			return sentBytes, readErr
		}
	}
}

func (c *clipSender) send(chunk []byte) error {
	if len(chunk) == 0 {
		return nil
	}
	if !c.isAllowed() {
		c.failure = errAccessEnded
		return c.failure
	}
	// Not every ResponseWriter has deadlines; those on a connection do.
	patience := min(c.stallTimeout, time.Until(c.deadline))
	_ = http.NewResponseController(c.ResponseWriter).SetWriteDeadline(time.Now().Add(patience))
	_, err := c.Write(chunk)
	return c.noteTimeout(err)
}

func (c *clipSender) noteTimeout(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.failure = errTooSlow
	}
	return err
}
