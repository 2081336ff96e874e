package logging

import (
	"bytes"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// maxQueuedBytes holds a line from each of ten thousand cameras that fail at once.
const maxQueuedBytes = 4 << 20

// Queue stands before an output that may block, such as a pipe to a stalled journald or a paused terminal.
// Write never waits: a line that does not fit is dropped and counted. zap's own buffer waits when it is full.
type Queue struct {
	out     io.Writer
	dropped atomic.Uint64

	mutex       sync.Mutex
	lines       [][]byte
	queuedBytes int
	drained     chan struct{} // nil unless a goroutine is writing

	// onRecovery is told how many lines were lost, once the output has caught up. It may call Write.
	onRecovery func(dropped uint64)
	reported   uint64
}

// NewQueue returns a Queue that writes to out.
func NewQueue(out io.Writer) *Queue { return &Queue{out: out} }

// Write takes one line, and never fails.
func (q *Queue) Write(line []byte) (int, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.queuedBytes+len(line) > maxQueuedBytes {
		q.dropped.Add(1)
		return len(line), nil
	}
	q.lines, q.queuedBytes = append(q.lines, bytes.Clone(line)), q.queuedBytes+len(line)
	if q.drained == nil {
		q.drained = make(chan struct{})
		go q.drain()
	}
	return len(line), nil
}

// Dropped counts the lines that did not fit or that the output refused.
func (q *Queue) Dropped() uint64 { return q.dropped.Load() }

// Flush waits until all is written, but not beyond deadline.
func (q *Queue) Flush(deadline time.Time) {
	q.mutex.Lock()
	drained := q.drained
	q.mutex.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(time.Until(deadline)):
		}
	}
}

func (q *Queue) drain() {
	for lines := q.take(); lines != nil; lines = q.take() {
		var err error
		for _, line := range lines {
			if _, err = q.out.Write(line); err != nil {
				q.dropped.Add(1)
			}
			q.mutex.Lock()
			q.queuedBytes -= len(line)
			q.mutex.Unlock()
		}
		// A report to an output that still fails would be one more loss to report, without end.
		if dropped := q.Dropped(); err == nil && dropped > q.reported && q.onRecovery != nil {
			q.onRecovery(dropped - q.reported)
			q.reported = dropped
		}
	}
}

// take returns the waiting lines. If there are none, the caller must end, and the next Write starts its successor.
func (q *Queue) take() (lines [][]byte) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if lines, q.lines = q.lines, nil; lines == nil {
		close(q.drained)
		q.drained = nil
	}
	return lines
}
