package backup

import (
	"cmp"
	"context"
	"hash/crc32"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	// maxPieceBytes lets a tail that is far behind catch up in steps, each of which counts.
	maxPieceBytes = 16 << 20

	// parallelTails bounds the descriptors and connections.
	parallelTails = 8
)

// tails sends the open segments in pieces, with a goroutine for each camera.
type tails struct {
	sender *sender
	slots  chan struct{}

	mu      sync.Mutex
	cameras map[string]*cameraTails

	// ends is what OpenEnds returned a moment ago.
	ends map[layout.ID]int64
}

// cameraTails is guarded by the mutex of tails.
type cameraTails struct {
	segments  map[layout.Name]*tail
	arrived   []layout.Name // whole, so their pieces can go
	isRunning bool
}

// tail is the progress of one segment. Only its camera's goroutine uses it.
type tail struct {
	sent  [mux.NumParts]int64
	reach time.Duration

	// failed is a piece that may have arrived. It is sent again as it was, so that no two overlap.
	failed [mux.NumParts]piece
}

func newTails(s *sender) *tails {
	return &tails{sender: s, slots: make(chan struct{}, parallelTails), cameras: map[string]*cameraTails{}}
}

// change calls a function with a camera's state, unless tails are off.
func (t *tails) change(camera string, change func(*cameraTails)) {
	if t.sender.TailInterval <= 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.cameras[camera] == nil {
		t.cameras[camera] = &cameraTails{segments: map[layout.Name]*tail{}}
	}
	change(t.cameras[camera])
}

func (t *tails) noteArrival(id layout.ID) {
	t.change(id.Camera, func(c *cameraTails) {
		delete(c.segments, id.Name)
		c.arrived = append(c.arrived, id.Name)
	})
}

// run notices new segments, and starts the goroutines.
func (t *tails) run(ctx context.Context) {
	var cameras sync.WaitGroup
	defer cameras.Wait()
	for interval := t.sender.TailInterval; interval > 0 && ctx.Err() == nil; sleep(ctx, 250*time.Millisecond, nil) {
		ends := t.sender.site.OpenEnds()
		for id := range ends {
			t.change(id.Camera, func(c *cameraTails) { c.segments[id.Name] = cmp.Or(c.segments[id.Name], &tail{}) })
		}
		t.mu.Lock()
		t.ends = ends
		for name, c := range t.cameras {
			if !c.isRunning {
				c.isRunning = true
				cameras.Go(func() {
					// Cameras take turns on the uplink.
					sleep(ctx, interval/1024*time.Duration(crc32.ChecksumIEEE([]byte(name))%1024), nil)
					t.sender.repeat(ctx, "tail of "+name, nil, func(ctx context.Context) (time.Duration, error) { return t.step(ctx, name) })
				})
			}
		}
		t.mu.Unlock()
	}
}

// step sends what is new of a camera. The time that this took comes off the next wait twice,
// since footage is at risk from when one piece is read until the next has arrived.
func (t *tails) step(ctx context.Context, camera string) (time.Duration, error) {
	began := time.Now()
	select {
	case t.slots <- struct{}{}:
		defer func() { <-t.slots }()
	case <-ctx.Done():
		return 0, nil
	}
	var segments map[layout.Name]*tail
	t.change(camera, func(c *cameraTails) { segments = maps.Clone(c.segments) })
	var failure error
	for _, name := range slices.SortedFunc(maps.Keys(segments), layout.Name.Compare) {
		id := layout.ID{Camera: camera, Name: name}
		t.mu.Lock()
		end, isOpen := t.ends[id]
		t.mu.Unlock()
		// The last piece of a closed segment is quicker than the whole, which is about to go. So it gets one try.
		if failure == nil && t.isWanted(id, isOpen) {
			failure = t.send(ctx, id, segments[name], end)
		}
		if !isOpen {
			t.change(camera, func(c *cameraTails) { delete(c.segments, name) })
		}
	}
	took := time.Since(began)
	if failure == nil {
		failure = t.removeArrived(ctx, camera)
	}
	return max(t.sender.TailInterval-took, t.sender.TailInterval/2) - time.Since(began), failure
}

func (t *tails) isWanted(id layout.ID, isOpen bool) bool {
	s, times := t.sender, catalog.Between(id.Name.Time(), t.sender.site.WallClock())
	if !isOpen {
		return s.backlog.mayHave(id)
	}
	s.mu.Lock()
	isNearEvent := s.lastEvents[s.eventSource(id.Camera)].Add(s.After).After(id.Name.Time())
	s.mu.Unlock()
	return s.wants(ordinary) || isNearEvent && s.wants(nearEvent) || s.isHeld(id.Camera, times)
}

// send takes a time up to which the segment is known to have been written, or 0.
func (t *tails) send(ctx context.Context, id layout.ID, progress *tail, end int64) error {
	f := t.sender.site.Folder
	files, _ := f.FindFiles(id) // Open then fails
	opened, err := f.Open(id, files, f.FS.Open)
	if err != nil {
		return nil // the store reports a failing disk
	}
	defer disk.Release(opened)
	if header, err := mux.ReadHeader(opened.Files()[mux.Main]); err == nil && header.Closed {
		end = catalog.UnixNanos(header.End)
	}
	reach := max(progress.reach, time.Duration(end-catalog.UnixNanos(id.Name.Time())))
	// The main file goes last, so that all it refers to is there.
	for part, extension := range slices.Backward(new(files.ByPart(id.Name))[:]) {
		for content := opened.Files()[part]; content != nil && progress.sent[part] < content.Size(); {
			next := piece{offset: progress.sent[part], reach: reach}
			if next.Size = content.Size() - next.offset; next.Size > maxPieceBytes {
				next.Size, next.reach = maxPieceBytes, progress.reach
			}
			next = cmp.Or(progress.failed[part], next)
			progress.failed[part] = next
			if err := t.put(ctx, t.sender.tree.pieceKey(id, extension, next.offset, next.reach), io.NewSectionReader(content, next.offset, next.Size)); err != nil {
				return err
			}
			progress.sent[part], progress.failed[part] = next.offset+next.Size, piece{}
		}
	}
	progress.reach = reach
	return nil
}

func (t *tails) put(ctx context.Context, key string, content *io.SectionReader) error {
	sum, err := newSummingReader(content, content.Size()).sum()
	if err != nil {
		return err
	}
	return t.sender.tree.Put(ctx, key, Upload{t.sender.limited(ctx, content), content.Size(), sum})
}

// removeArrived leaves what it cannot remove to upkeep.
func (t *tails) removeArrived(ctx context.Context, camera string) error {
	s := t.sender
	var names []layout.Name
	t.change(camera, func(c *cameraTails) { names, c.arrived = c.arrived, nil })
	for _, name := range names {
		id := layout.ID{Camera: camera, Name: name}
		entries := s.ledger.segments(dayOf(id))
		i, found := catalog.FindEntry(entries, name)
		if !found || s.isDeleteRefused() {
			continue
		}
		if err := s.tolerateRefusal(s.tree.removePieces(ctx, id, entries[i].Files)); err != nil {
			return err
		}
	}
	return nil
}
