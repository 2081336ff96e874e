package backup

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Service runs a store's backup, and outlives changes to its options. Its methods may be called from any goroutine,
// and none waits for the disk or the target.
type Service struct {
	site    Site
	counts  counters
	mu      sync.Mutex // orders changes of current
	current atomic.Pointer[sender]

	// last is the latest sender, which may have been stopped.
	last *sender
}

type counters struct {
	sentSegments, sentBytes, failures, deletedUnsent, damaged, expired atomic.Uint64

	lastSuccess atomic.Pointer[time.Time]
}

// NewService returns one without a backup.
func NewService(site Site) *Service { return &Service{site: site} }

// Set replaces the options. What is being sent is broken off.
func (s *Service) Set(options Options) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.last
	if before != nil {
		before.stop()
	}
	if options.Target == nil {
		s.current.Store(nil)
		return
	}
	s.last = newSender(s.site, options, &s.counts)
	s.current.Store(s.last)
	s.last.start(before)
}

// Close ends the backup, and waits a moment for it to leave the storage folder. A target that hangs is not waited for.
func (s *Service) Close() {
	s.Set(Options{})
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.last != nil {
		select {
		case <-s.last.done:
		case <-time.After(time.Second):
		}
	}
}

// Reader returns nil without a backup. It sees at once what this recorder sends.
func (s *Service) Reader() *Reader {
	if current := s.current.Load(); current != nil {
		return current.reader
	}
	return nil
}

// Closed is told of each segment that has been closed or recovered.
func (s *Service) Closed(id layout.ID) {
	if current := s.current.Load(); current != nil {
		current.backlog.noteClosed(id)
	}
}

// Deleted implements retention.Backup.
func (s *Service) Deleted(camera string, segment catalog.Entry) {
	if current := s.current.Load(); current != nil {
		current.backlog.noteDeleted(camera, segment)
	}
}

// Unsent implements retention.Backup.
func (s *Service) Unsent() retention.Unsent {
	if current := s.current.Load(); current != nil && current.MaxWait > 0 {
		return retention.Unsent{Has: current.backlog.mayHave, MaxWait: current.MaxWait}
	}
	return retention.Unsent{}
}

// NoteEvent is told of each event that is stored, or will be within a second.
func (s *Service) NoteEvent(camera string, event events.Event) {
	if current := s.current.Load(); current != nil && event.To.Sub(event.From).Abs() <= 24*time.Hour {
		current.noteEvent(camera, event)
	}
}

// Stats answers from memory.
func (s *Service) Stats() Stats {
	current := s.current.Load()
	if current == nil {
		return Stats{}
	}
	c := &s.counts
	stats := Stats{
		IsOn: true, LastSuccess: *cmp.Or(c.lastSuccess.Load(), new(time.Time)),
		SentSegments: c.sentSegments.Load(), SentBytes: c.sentBytes.Load(), Failures: c.failures.Load(),
		DeletedUnsent: c.deletedUnsent.Load(), Damaged: c.damaged.Load(), Expired: c.expired.Load(),
	}
	current.backlog.describe(&stats)
	current.describe(&stats)
	return stats
}
