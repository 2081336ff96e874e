package write

import (
	"sync"
	"sync/atomic"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
)

// A camera at 4 Mbit/s rides out a minute of a hung disk, and 64 of them eight seconds.
const (
	maxQueuedBytesPerCamera = 32 << 20
	maxQueuedBytes          = 256 << 20
)

// job is a fragment to be written or, if there is none, the end of a segment.
type job struct {
	segment *liveSegment

	fragment *mux.Fragment
	audio    *media.Track // to declare if the fragment begins a file

	endReason string
	successor *liveSegment
}

// queue carries jobs from the network to the disk. Its bytes include the fragment that is being written.
type queue struct {
	bytes      atomic.Int64
	storeBytes *atomic.Int64
	wake       chan struct{}

	mu     sync.Mutex
	jobs   []job
	closed bool
}

// reserve makes room for a fragment. An empty queue takes any, so that a camera whose writes
// are on time loses nothing to the backlog of others.
func (q *queue) reserve(bytes int64) bool {
	own, all := q.bytes.Add(bytes), q.storeBytes.Add(bytes)
	if own == bytes || own <= maxQueuedBytesPerCamera && all <= maxQueuedBytes {
		return true
	}
	q.free(bytes)
	return false
}

func (q *queue) free(bytes int64) {
	q.bytes.Add(-bytes)
	q.storeBytes.Add(-bytes)
}

func (q *queue) push(j job) {
	q.mu.Lock()
	q.jobs = append(q.jobs, j)
	q.mu.Unlock()
	notify(q.wake)
}

func (q *queue) close() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	notify(q.wake)
}

// take waits for jobs, and keeps the slice that it returned last for those to come.
func (q *queue) take(done []job) (jobs []job, more bool) {
	clear(done)
	<-q.wake
	q.mu.Lock()
	defer q.mu.Unlock()
	jobs, q.jobs = q.jobs, done[:0]
	return jobs, !q.closed
}

// notify wakes the receiver of a channel with room for one, unless it is already due to wake.
func notify(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
