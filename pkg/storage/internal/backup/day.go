package backup

import (
	"context"
	"io"
	"iter"
	"maps"
	"path"
	"slices"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// storedDay is what a tree has of a camera's day.
type storedDay struct {
	// entries is ordered by name. Those of segments that lie in pieces are unfinished.
	entries []catalog.Entry

	// objects holds the versions of each file in the day's folder, and pieces those of each file that is not there yet.
	objects map[string][]Object
	pieces  map[string][]piece

	// isIndexed says that the tree's index has the same entries.
	isIndexed bool

	// lost holds the entries of the index whose files are gone.
	lost []catalog.Entry
}

// readDay lists a day's folder and reads its index, and then the header of each segment that the index lacks.
func (t tree) readDay(ctx context.Context, camera, day string, withPieces bool) (d storedDay, err error) {
	if d.objects, err = t.children(ctx, t.DayPath(camera, day), true); err != nil {
		return d, err
	}
	var index []byte
	if len(d.objects) > 0 {
		if index, err = t.readSmall(ctx, t.IndexPath(camera, day), catalog.MaxIndexBytes); err != nil {
			return d, err
		}
	}
	indexed := catalog.DecodeEntries(index)
	d.isIndexed = true
	for name, files := range segmentsAmong(camera, day, maps.Keys(d.objects)) {
		content := t.open(ctx, d, layout.ID{Camera: camera, Name: name}, files, &cache{isShortLived: true})
		if i, found := catalog.FindEntry(indexed, name); found && indexed[i].Files == files && indexed[i].Bytes == layout.Size(content) {
			d.entries = append(d.entries, indexed[i])
			continue
		}
		e, err := catalog.Describe(name, files, content)
		if err != nil {
			return d, err
		}
		d.entries, d.isIndexed = append(d.entries, e), false
	}
	d.isIndexed = d.isIndexed && len(indexed) == len(d.entries)
	sortByName(d.entries)
	d.lost = slices.DeleteFunc(indexed, func(e catalog.Entry) bool {
		_, found := catalog.FindEntry(d.entries, e.Name)
		return found
	})
	if withPieces {
		err = t.addPieces(ctx, &d, camera, day)
		sortByName(d.entries)
	}
	return d, err
}

func sortByName(entries []catalog.Entry) {
	slices.SortFunc(entries, func(a, b catalog.Entry) int { return a.Name.Compare(b.Name) })
}

// segmentsAmong returns the segments whose main file is among the names, with their files.
func segmentsAmong(camera, day string, fileNames iter.Seq[string]) map[layout.Name]layout.FileSet {
	segments := map[layout.Name]layout.FileSet{}
	for fileName := range fileNames {
		if name, file, ok := layout.ParseFileName(camera, day, fileName); ok {
			segments[name] |= file
		}
	}
	maps.DeleteFunc(segments, func(name layout.Name, files layout.FileSet) bool { return files&name.MainFile() == 0 })
	return segments
}

// addPieces adds the segments that have pieces and have not arrived whole.
func (t tree) addPieces(ctx context.Context, d *storedDay, camera, day string) error {
	folders, err := t.children(ctx, t.StatePath("tails", camera, day), true)
	if err != nil {
		return err
	}
	segments := segmentsAmong(camera, day, maps.Keys(folders))
	maps.DeleteFunc(segments, func(name layout.Name, _ layout.FileSet) bool {
		_, isWhole := catalog.FindEntry(d.entries, name)
		return isWhole
	})
	d.pieces = map[string][]piece{}
	for name, files := range segments {
		id, start := layout.ID{Camera: camera, Name: name}, catalog.UnixNanos(name.Time())
		e := catalog.Entry{Name: name, Interval: catalog.Interval{From: start, To: start}, Files: files, State: catalog.StateUnfinished}
		for _, extension := range files.Extensions() {
			pieces, err := t.listPieces(ctx, id, extension)
			if err != nil {
				return err
			}
			d.pieces[path.Base(t.FilePath(id, extension))] = pieces
			e.Bytes += endOf(pieces)
			for _, p := range pieces {
				if layout.FileOf(extension) == name.MainFile() {
					e.To = max(e.To, start+int64(p.reach))
				}
			}
		}
		if e.To > e.From {
			d.entries = append(d.entries, e)
		}
	}
	return nil
}

// open makes no request. Of a file's versions it takes the oldest, since the recorder never replaces footage and a thief may.
func (t tree) open(ctx context.Context, d storedDay, id layout.ID, files layout.FileSet, blocks *cache) (content mux.Files) {
	for part, extension := range files.ByPart(id.Name) {
		if extension == "" {
			continue
		}
		key := t.FilePath(id, extension)
		pieces := d.pieces[path.Base(key)]
		if versions := d.objects[path.Base(key)]; pieces == nil && len(versions) > 0 {
			pieces = []piece{{Object: versions[0]}}
		}
		content[part] = io.NewSectionReader(&remoteFile{ctx: ctx, target: t.Target, key: key, pieces: pieces, blocks: blocks}, 0, endOf(pieces))
	}
	return content
}

// whole returns the entries that belong in an index.
func (d storedDay) whole(t tree, camera string) []catalog.Entry {
	return slices.DeleteFunc(slices.Clone(d.entries), func(e catalog.Entry) bool {
		return d.pieces[path.Base(t.MainPath(layout.ID{Camera: camera, Name: e.Name}))] != nil
	})
}
