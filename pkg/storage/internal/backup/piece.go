package backup

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// piece is an object that holds a range of a file.
type piece struct {
	Object
	offset int64

	// reach is how much of the segment's time this piece and those before it hold, at least.
	reach time.Duration
}

// pieceName pads the offset, so that the order of the names is that of the bytes.
const pieceName = "%012d_%dms"

func (t tree) piecesFolder(id layout.ID, extension string) string {
	return t.StatePath("tails", id.Camera, id.Name.Day(), path.Base(t.FilePath(id, extension)))
}

func (t tree) pieceKey(id layout.ID, extension string, offset int64, reach time.Duration) string {
	return path.Join(t.piecesFolder(id, extension), fmt.Sprintf(pieceName, offset, reach.Milliseconds()))
}

// listPieces returns those of one file, ordered by offset, with all their versions.
func (t tree) listPieces(ctx context.Context, id layout.ID, extension string) (pieces []piece, _ error) {
	const maxOffset, maxMillis = 1 << 40, 1 << 30
	objects, err := t.List(ctx, t.piecesFolder(id, extension)+"/", true)
	for _, object := range objects {
		var offset, millis int64
		name := path.Base(object.Key)
		_, _ = fmt.Sscanf(name, pieceName, &offset, &millis) // any other name does not come back the same
		if fmt.Sprintf(pieceName, offset, millis) == name && offset >= 0 && offset < maxOffset && millis >= 0 && millis < maxMillis {
			pieces = append(pieces, piece{object, offset, time.Duration(millis) * time.Millisecond})
		}
	}
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.offset, b.offset) })
	return pieces, err
}

// removePieces deletes those of the given files of a segment.
func (t tree) removePieces(ctx context.Context, id layout.ID, files layout.FileSet) error {
	for _, extension := range files.Extensions() {
		pieces, err := t.listPieces(ctx, id, extension)
		for _, p := range pieces {
			if err == nil {
				err = t.Delete(ctx, p.Object)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func endOf(pieces []piece) (end int64) {
	for _, p := range pieces {
		end = max(end, p.offset+p.Size)
	}
	return end
}
