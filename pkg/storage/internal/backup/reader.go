package backup

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/merge"
)

// Origin is the name of a backup among the sources of footage.
const Origin = "the backup"

// parallelDays is how many days a listing reads at once.
const parallelDays = 8

// Reader reads a backup, whichever shards have written it. Its methods may be called from any goroutine.
type Reader struct {
	target           *watchedTarget
	listings, blocks cache
}

// NewReader makes no request.
func NewReader(target Target) *Reader { return &Reader{target: &watchedTarget{Target: target}} }

// watchedTarget notes the time of each answer.
type watchedTarget struct {
	Target
	lastAnswer atomic.Pointer[time.Time]
}

func (w *watchedTarget) note(err error) error {
	if err == nil {
		w.lastAnswer.Store(new(time.Now()))
	}
	return err
}

func (w *watchedTarget) Get(ctx context.Context, object Object, offset, length int64) ([]byte, error) {
	data, err := w.Target.Get(ctx, object, offset, length)
	return data, w.note(err)
}

func (w *watchedTarget) List(ctx context.Context, folder string, versions bool) ([]Object, error) {
	objects, err := w.Target.List(ctx, folder, versions)
	return objects, w.note(err)
}

// Name returns Origin.
func (*Reader) Name() string { return Origin }

// LastAnswer returns when the target last answered a request of this Reader.
func (r *Reader) LastAnswer() time.Time { return *cmp.Or(r.target.lastAnswer.Load(), new(time.Time)) }

// The keys of what is cached, each with the folder that it is about.
type (
	treesKey  struct{}
	daysKey   string
	dayKey    string
	eventsKey string
)

// forget is told of a change to a camera's day.
func (r *Reader) forget(t tree, camera, day string) {
	r.listings.forget(daysKey(t.CameraPath(camera)), dayKey(t.DayPath(camera, day)), eventsKey(t.StatePath("events", camera, day)))
}

func (r *Reader) trees(ctx context.Context) ([]tree, error) {
	return remember(&r.listings, treesKey{}, func() ([]tree, int, error) {
		trees := []tree{{Target: r.target}}
		names, err := trees[0].folders(ctx, "", shardFolder.MatchString)
		for _, name := range names {
			trees = append(trees, tree{Target: r.target, Folder: layout.Folder{Root: name}})
		}
		return trees, 0, err
	})
}

func (r *Reader) days(ctx context.Context, t tree, camera string) (cameraDays, error) {
	return remember(&r.listings, daysKey(t.CameraPath(camera)), func() (cameraDays, int, error) {
		const dayBytes = 32
		days, err := t.days(ctx, camera)
		return days, dayBytes * (1 + len(days.all)), err
	})
}

func (r *Reader) day(ctx context.Context, t tree, camera, day string) (storedDay, error) {
	return remember(&r.listings, dayKey(t.DayPath(camera, day)), func() (storedDay, int, error) {
		const segmentBytes = 400
		days, err := r.days(ctx, t, camera)
		if err != nil {
			return storedDay{}, 0, err
		}
		d, err := t.readDay(ctx, camera, day, slices.Contains(days.withPieces, day))
		return d, segmentBytes * (1 + len(d.objects)), err
	})
}

// Cameras returns the names of those that have footage in the backup, in order.
func (r *Reader) Cameras(ctx context.Context) (names []string, _ error) {
	trees, err := r.trees(ctx)
	for _, t := range trees {
		if err == nil {
			var own []string
			own, err = t.cameras(ctx)
			names = union(names, own)
		}
	}
	return names, err
}

// List describes a camera's footage in a range. Where shards have copies, the lowest that has a stretch gives it.
func (r *Reader) List(ctx context.Context, camera string, from, to time.Time) (all catalog.Listing, _ error) {
	if err := layout.ValidateCameraName(camera); err != nil {
		return all, err
	}
	trees, err := r.trees(ctx)
	if err != nil {
		return all, err
	}
	for i, t := range trees {
		listing, err := r.listTree(ctx, t, camera, catalog.Between(from, to))
		switch {
		case err != nil:
			return catalog.Listing{}, err
		case i == 0:
			all = listing
		default:
			all = merge.Combine(all, listing)
		}
	}
	for i := range all.Gaps {
		all.Gaps[i].Reason = cmp.Or(all.Gaps[i].Reason, catalog.ReasonNotBackedUp)
	}
	return all, nil
}

func (r *Reader) listTree(ctx context.Context, t tree, camera string, window catalog.Interval) (catalog.Listing, error) {
	days, err := r.days(ctx, t, camera)
	if err != nil {
		return catalog.Listing{}, err
	}
	var mu sync.Mutex
	entries := map[string][]catalog.Entry{}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(parallelDays)
	for _, day := range daysWithin(days.all, window) {
		group.Go(func() error {
			d, err := r.day(groupCtx, t, camera, day)
			mu.Lock()
			defer mu.Unlock()
			entries[day] = d.entries
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return catalog.Listing{}, err
	}
	found := catalog.FindIn(t.Folder, camera, days.all, window, func(day string) ([]catalog.Entry, error) {
		if known, found := entries[day]; found || err != nil {
			return known, nil
		}
		var neighbour storedDay
		neighbour, err = r.day(ctx, t, camera, day)
		return neighbour.entries, nil
	})
	listing := found.Listing(t.Folder, camera, window)
	for i := range listing.Segments {
		listing.Segments[i].Origin = Origin
	}
	return listing, err
}

func daysWithin(days []string, window catalog.Interval) []string {
	return slices.DeleteFunc(slices.Clone(days), func(day string) bool { return !catalog.WholeDay(day).Overlaps(window) })
}

// Open opens a segment that List returned. Its Path is the key of its main file.
func (r *Reader) Open(ctx context.Context, segment catalog.Segment) (catalog.SegmentFiles, error) {
	id, ok := layout.ParsePath(segment.Camera, segment.Path)
	t := tree{Target: r.target}
	if first, _, _ := strings.Cut(segment.Path, "/"); shardFolder.MatchString(first) {
		t.Root = first
	}
	if !ok || t.MainPath(id) != segment.Path {
		return nil, fmt.Errorf("%s is not a segment of camera %q in the backup", segment.Path, segment.Camera)
	}
	d, err := r.day(ctx, t, id.Camera, id.Name.Day())
	if err != nil {
		return nil, unreachableError{err}
	}
	i, found := catalog.FindEntry(d.entries, id.Name)
	if !found {
		return nil, fmt.Errorf("%s in the backup: %w", segment.Path, fs.ErrNotExist)
	}
	reading, cancel := context.WithCancel(context.WithoutCancel(ctx))
	return openSegment{t.open(reading, d, id, d.entries[i].Files, &r.blocks), cancel}, nil
}

type openSegment struct {
	files  mux.Files
	cancel func()
}

func (s openSegment) Files() mux.Files { return s.files }

func (s openSegment) Close() error {
	s.cancel()
	return nil
}

// Events returns a camera's events that touch a range, ordered by start, as far as the backup has their footage.
func (r *Reader) Events(ctx context.Context, camera string, from, to time.Time) ([]events.Event, error) {
	return r.events(ctx, camera, from, to, false)
}

func (r *Reader) events(ctx context.Context, camera string, from, to time.Time, everyVersion bool) ([]events.Event, error) {
	listing, listErr := r.List(ctx, camera, from, to)
	trees, treesErr := r.trees(ctx)
	if err := cmp.Or(listErr, treesErr); err != nil {
		return nil, err
	}
	var footage []catalog.Interval
	var days []string
	for _, span := range listing.Spans {
		times := catalog.Between(span.Start, span.End)
		footage, days = append(footage, times), append(days, daysOf(times)...)
	}
	var copies [][]byte
	for _, t := range trees {
		t.everyVersion = everyVersion
		for _, day := range union(days) {
			key := t.StatePath("events", camera, day)
			data, err := remember(&r.listings, eventsKey(key), func() ([]byte, int, error) {
				data, err := t.readSmall(ctx, key, events.MaxFileBytes)
				return data, len(key) + len(data), err
			})
			if err != nil {
				return nil, err
			}
			copies = append(copies, data)
		}
	}
	found, err := events.Decode(catalog.Between(from, to), copies...)
	return slices.DeleteFunc(found, func(e events.Event) bool { return !catalog.Between(e.From, e.To.Add(1)).TouchesAny(footage) }), err
}

// daysOf returns the days that a bounded time touches.
func daysOf(times catalog.Interval) (days []string) {
	for at := times.From; at < times.To; at = catalog.WholeDay(catalog.DayOf(at)).To {
		days = append(days, catalog.DayOf(at))
	}
	return days
}
