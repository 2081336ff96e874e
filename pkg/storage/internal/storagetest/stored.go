package storagetest

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
)

// Frame identifies a sample by its time and its data.
type Frame struct {
	unixMilli int64
	checksum  uint32
}

// Contents is a list of samples.
type Contents struct{ Video, Audio []Frame }

func (c *Contents) add(isVideo bool, unixNanos int64, data []byte) {
	f := Frame{catalog.WallTime(unixNanos).Round(time.Millisecond).UnixMilli(), crc32.ChecksumIEEE(data)}
	if isVideo {
		c.Video = append(c.Video, f)
	} else {
		c.Audio = append(c.Audio, f)
	}
}

// Count returns the number of samples.
func (c Contents) Count() int { return len(c.Video) + len(c.Audio) }

// Includes reports whether c has all samples of other.
func (c Contents) Includes(other Contents) bool {
	for i, have := range [][]Frame{c.Video, c.Audio} {
		for _, f := range [][]Frame{other.Video, other.Audio}[i] {
			if !slices.Contains(have, f) {
				return false
			}
		}
	}
	return true
}

// Listed is a segment as a listing gives it.
type Listed struct {
	catalog.Entry
	ID         layout.ID
	Path       string
	Start, End time.Time
}

// Segments lists all of a camera's footage.
func (b *Bench) Segments(camera string) (segments []Listed) {
	b.Helper()
	for _, e := range b.find(camera, catalog.Between(time.Time{}, time.Time{})).Entries {
		id := layout.ID{Camera: camera, Name: e.Name}
		segments = append(segments, Listed{e, id, b.Folder().MainPath(id), catalog.WallTime(e.From), catalog.WallTime(e.To)})
	}
	return segments
}

func (b *Bench) find(camera string, window catalog.Interval) catalog.Found {
	b.Helper()
	found, err := catalog.Find(b.Folder(), camera, window)
	Must(b, cmp.Or(err, found.FolderError))
	return found
}

// Stored reads back all of a camera's samples.
func (b *Bench) Stored(camera string) Contents {
	b.Helper()
	return b.ReadSamples(b.Segments(camera)...)
}

// ReadSamples leaves out the samples with a mark, since only the others claim to be as recorded.
func (b *Bench) ReadSamples(segments ...Listed) (found Contents) {
	b.Helper()
	for _, segment := range segments {
		r, err := b.Folder().Open(segment.ID, segment.Files, b.Folder().FS.Open)
		Must(b, err)
		b.addSamples(&found, r.Files())
		Must(b, r.Close())
	}
	return found
}

// ReadSource reads back all of a camera's samples that a source lists.
func (b *Bench) ReadSource(source catalog.Source, camera string) (found Contents) {
	b.Helper()
	listing, err := source.List(b.Context(), camera, time.Time{}, time.Time{})
	Must(b, err)
	for _, segment := range listing.Segments {
		r, err := source.Open(b.Context(), segment)
		Must(b, err)
		b.addSamples(&found, r.Files())
		Must(b, r.Close())
	}
	return found
}

func (b *Bench) addSamples(found *Contents, files mux.Files) {
	b.Helper()
	index, err := mux.ReadIndex(files)
	Must(b, err)
	for _, fragment := range index.Fragments {
		for i, run := range []mux.Run{fragment.Video, fragment.Audio} {
			if run.Len() == 0 {
				continue
			}
			data, err := run.Read(files, nil)
			Must(b, err)
			for _, sample := range run.AppendSamples(nil) {
				if !slices.ContainsFunc(run.Damage(), func(d mux.Damage) bool { return d.From.UnixNano() <= sample.DTS && sample.DTS < d.To.UnixNano() }) {
					found.add(i == 0, sample.DTS, data[sample.Offset:][:sample.Size])
				}
			}
		}
	}
}

// Verify returns the problems that verify finds.
func (b *Bench) Verify(mend bool) (problems []repair.Problem) {
	b.Helper()
	options := repair.VerifyOptions{Repair: mend, Problem: func(p repair.Problem) { problems = append(problems, p) }}
	result, err := repair.Verify(context.Background(), b.Folder(), options)
	Must(b, err)
	Equal(b, "problems counted", result.Problems, len(problems))
	return problems
}

// RequireSound checks that verify finds nothing.
func (b *Bench) RequireSound() {
	b.Helper()
	if problems := b.Verify(false); len(problems) > 0 {
		b.Errorf("verify found %+v", problems)
	}
}

// RequireStarts checks the seconds after the Epoch at which the segments start.
func (b *Bench) RequireStarts(camera string, seconds ...float64) {
	b.Helper()
	var got []float64
	for _, segment := range b.Segments(camera) {
		got = append(got, segment.Start.Sub(Epoch).Seconds())
	}
	if !slices.Equal(got, seconds) {
		b.Errorf("segments start at %v s, want %v", got, seconds)
	}
}

// RequireTimeline checks all of the Timeline.
func (b *Bench) RequireTimeline(camera, want string) {
	b.Helper()
	Equal(b, "timeline of "+camera, b.Timeline(camera, time.Time{}, time.Time{}), want)
}

// Timeline describes the spans and gaps in a range as FormatTimeline does.
func (b *Bench) Timeline(camera string, from, to time.Time) string {
	b.Helper()
	window := catalog.Between(from, to)
	return FormatTimeline(b.find(camera, window).Timeline(window))
}

// FormatTimeline writes spans and gaps in seconds since the Epoch, such as "0-4 (stalled) 6-8".
func FormatTimeline(spans []catalog.Span, gaps []catalog.Gap) string {
	words := map[int64]string{}
	for _, s := range spans {
		words[s.Start.UnixNano()] = fmt.Sprintf("%g-%g", s.Start.Sub(Epoch).Seconds(), s.End.Sub(Epoch).Seconds())
	}
	for _, g := range gaps {
		words[g.Start.UnixNano()] = "(" + g.Reason + ")"
	}
	var text []string
	for _, start := range slices.Sorted(maps.Keys(words)) {
		text = append(text, words[start])
	}
	return strings.Join(text, " ")
}
