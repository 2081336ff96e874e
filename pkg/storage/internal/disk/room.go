package disk

import (
	"errors"
	"syscall"
	"time"
)

const (
	// A passing fault is tried again this often, with a pause in between.
	maxRetries    = 3
	retryInterval = 200 * time.Millisecond

	// minRoomBytes is what a new file or folder may need.
	minRoomBytes = 16 << 10
)

// Room makes room on a disk that is full.
type Room interface {
	// Deletions returns a count that rises with each deletion.
	Deletions() uint64

	// Make reports whether something has been deleted since the count was read, so that another attempt makes sense.
	Make(shortage Shortage, deletions uint64) bool
}

// Shortage is a write that failed because the disk was full.
type Shortage struct {
	Path  string
	Bytes int64
	cause error
}

// NewShortage describes a failure to write the given number of bytes at path.
func NewShortage(path string, bytes int64, cause error) Shortage {
	return Shortage{path, max(bytes, minRoomBytes), cause}
}

// IsConfirmedBy reports whether the disk's figures explain the failure. If they do not, the cause may be
// one that no deletion mends, such as a folder that cannot take more names.
func (s Shortage) IsConfirmedBy(space Space) bool {
	const reserve = 1 << 20 // file systems refuse writes a little before their figures reach zero
	return errors.Is(s.cause, syscall.EDQUOT) || space.LacksInodes || space.Free < s.Bytes+reserve
}

// Retry repeats an action that needs the given space at path for as long as room can be made,
// and a few times more if the disk stays full or the error may pass.
func Retry(room Room, path string, bytes int64, mayPass func(error) bool, action func() error) error {
	for retries := 0; ; {
		deletions := room.Deletions()
		err := action()
		switch {
		case err == nil:
			return nil
		case IsFull(err) && room.Make(NewShortage(path, bytes, err), deletions):
			continue
		case retries == maxRetries, !IsFull(err) && !mayPass(err):
			return err
		}
		retries++
		time.Sleep(retryInterval)
	}
}
