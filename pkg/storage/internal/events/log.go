package events

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	flushInterval = time.Second

	// maxWaiting bounds the records of one camera that wait for the disk.
	maxWaiting = 256
)

// EventStats counts the events of one camera.
type EventStats struct {
	// Written is by kind. An event that is noted again as it goes on counts once.
	Written map[string]uint64

	// Dropped counts those that were invalid, or found the queue or the day's file full.
	Dropped uint64
}

// Log writes events. Its methods may be called from any goroutine, and only Add and Close wait for the disk.
type Log struct {
	folder layout.Folder
	write  func(store func() error) error
	log    *zap.Logger

	listeningInterval atomic.Int64
	wake, stop, done  chan struct{}

	mu      sync.Mutex
	cameras map[string]*cameraLog
}

type cameraLog struct {
	stats EventStats

	events, listening []record
	hasNewEvent       bool
	listeningDue      time.Time

	// latest is the last note of each kind and source, which a note of the same event only lengthens.
	latest map[texts]record

	// lost spans the events that were dropped since the last write. It is zero if there were none.
	lost record

	isFailing bool
}

// NewLog starts a log. write stores something by calling its argument, making room if need be.
func NewLog(folder layout.Folder, write func(store func() error) error, log *zap.Logger) *Log {
	l := &Log{
		folder: folder, write: write, log: log, cameras: map[string]*cameraLog{},
		wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
	}
	go l.run()
	return l
}

// SetListeningInterval says how long the times of listening may gather in memory. They are many, and cheap to lose.
func (l *Log) SetListeningInterval(interval time.Duration) {
	l.listeningInterval.Store(int64(interval))
}

// Add returns once the event is durable.
func (l *Log) Add(camera string, event Event) error {
	err := cmp.Or(event.Validate(), layout.ValidateCameraName(camera))
	if err != nil {
		return err
	}
	err = l.write(func() error { return appendRecords(l.folder, camera, []record{event.record()}, true) })
	l.update(camera, func(c *cameraLog) {
		if err == nil {
			c.stats.Written[event.Kind]++
		} else {
			c.stats.Dropped++
		}
	})
	return err
}

// Note queues an event, or lengthens one that it overlaps.
func (l *Log) Note(camera string, event Event) {
	r := event.record()
	l.update(camera, func(c *cameraLog) {
		before, isRepeat := c.latest[r.texts]
		if isRepeat = isRepeat && before.from <= r.from && r.from <= before.to; isRepeat && r.to <= before.to {
			return
		}
		if event.Validate() != nil {
			c.lose(r)
			return
		}
		if !c.queueEvent(r) {
			return
		}
		if len(c.latest) >= maxWaiting {
			clear(c.latest)
		}
		if c.latest[r.texts] = r; !isRepeat {
			c.stats.Written[event.Kind]++
			c.hasNewEvent = true
		}
	})
}

// NoteListening queues a stretch of time in which no event of the camera's source was missed.
func (l *Log) NoteListening(camera string, from, to time.Time) {
	l.update(camera, func(c *cameraLog) {
		// A stretch of more than a day is a step of the clock.
		c.queueListening(record{kind: typeListening, from: max(from.UnixMilli(), to.Add(-maxLength).UnixMilli()), to: to.UnixMilli()})
	})
}

func (c *cameraLog) queueEvent(r record) (ok bool) {
	if c.events, ok = lengthenOrAppend(c.events, r); !ok {
		c.lose(r)
	}
	return ok
}

// lose keeps the time of an event that cannot be stored, so that its footage is not taken for quiet.
func (c *cameraLog) lose(event record) {
	c.stats.Dropped++
	now, day := time.Now().UnixMilli(), maxLength.Milliseconds()
	near := func(t int64) int64 { return min(max(t, now-day), now+day) } // an invalid event may have any time
	c.addLost(record{kind: typeLost, from: near(min(event.from, event.to)), to: near(max(event.from, event.to))})
}

func (c *cameraLog) addLost(r record) {
	if c.lost.kind == typeLost {
		r.from, r.to = min(r.from, c.lost.from), max(r.to, c.lost.to)
	}
	c.lost = r
}

func (c *cameraLog) queueListening(r record) {
	if r.from < r.to {
		c.listening, _ = lengthenOrAppend(c.listening, r) // a stretch that is lost only keeps footage
	}
}

func lengthenOrAppend(queue []record, r record) (_ []record, ok bool) {
	for i, earlier := range slices.Backward(queue) {
		if earlier.texts == r.texts && earlier.from <= r.from && r.from <= earlier.to {
			queue[i].to = max(earlier.to, r.to)
			return queue, true
		}
	}
	if len(queue) >= maxWaiting {
		return queue, false
	}
	return append(queue, r), true
}

func (l *Log) update(camera string, change func(*cameraLog)) {
	if layout.ValidateCameraName(camera) != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cameras[camera] == nil {
		l.cameras[camera] = &cameraLog{stats: EventStats{Written: map[string]uint64{}}, latest: map[texts]record{}}
	}
	change(l.cameras[camera])
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Stats returns those of each camera that has had an event or a listening source.
func (l *Log) Stats() map[string]EventStats {
	l.mu.Lock()
	defer l.mu.Unlock()
	stats := make(map[string]EventStats, len(l.cameras))
	for camera, c := range l.cameras {
		stats[camera] = EventStats{maps.Clone(c.stats.Written), c.stats.Dropped}
	}
	return stats
}

// Close writes what waits.
func (l *Log) Close() {
	close(l.stop)
	<-l.done
}
