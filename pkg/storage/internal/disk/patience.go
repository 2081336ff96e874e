package disk

import "time"

// LockPatiently takes an exclusive lock, and outwaits those who only look whether the file is locked.
func LockPatiently(file File) error {
	const attempts, pause = 10, 20 * time.Millisecond
	err := file.TryLock(Exclusive)
	for i := 1; err != nil && i < attempts; i++ {
		time.Sleep(pause)
		err = file.TryLock(Exclusive)
	}
	return err
}

// Room makes room on a disk that is full.
type Room interface {
	// Deletions returns a count that rises with each deletion.
	Deletions() uint64

	// Make reports whether something has been deleted since the count was read, so that another attempt makes sense.
	Make(bytes int64, deletions uint64) bool
}

const (
	// A passing fault is tried again this often, with a pause in between.
	maxRetries    = 3
	retryInterval = 200 * time.Millisecond

	// minRoomBytes is what a new file or folder may need.
	minRoomBytes = 16 << 10
)

// Retry repeats an action that needs the given space for as long as room can be made,
// and a few times more if the disk stays full or the error may pass.
func Retry(room Room, bytes int64, mayPass func(error) bool, action func() error) error {
	for retries := 0; ; {
		deletions := room.Deletions()
		err := action()
		switch {
		case err == nil:
			return nil
		case IsFull(err) && room.Make(max(bytes, minRoomBytes), deletions):
			continue
		case retries == maxRetries, !IsFull(err) && !mayPass(err):
			return err
		}
		retries++
		time.Sleep(retryInterval)
	}
}
