package disk

import (
	"math"

	"golang.org/x/sys/unix"
)

func blockSize(stat *unix.Statfs_t) int64 {
	if stat.Frsize > 0 {
		return int64(stat.Frsize) //nolint:unconvert // 32 bits wide on arm
	}
	return int64(stat.Bsize) //nolint:unconvert // 32 bits wide on arm
}

func maxFileBytes(stat *unix.Statfs_t) int64 {
	if uint32(stat.Type) == unix.MSDOS_SUPER_MAGIC {
		return math.MaxUint32
	}
	return 0
}

func (f osFile) StartSync() {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // only a hint: Sync reports failures
}

// Sync also takes what is now durable out of the page cache. Footage is seldom read again,
// and would push out what is: indexes, folders and other programs.
func (f osFile) Sync() error {
	// The start is written again at closing, and the end is appended to and watched live.
	const keptAtStart, keptAtEnd = 1 << 20, 4 << 20
	if err := f.File.Sync(); err != nil {
		return err
	}
	var stat unix.Stat_t
	if unix.Fstat(int(f.Fd()), &stat) == nil && stat.Size > keptAtStart+keptAtEnd {
		f.DropCache(keptAtStart, stat.Size-keptAtStart-keptAtEnd)
	}
	return nil
}

func (f osFile) DropCache(offset, length int64) {
	_ = unix.Fadvise(int(f.Fd()), offset, length, unix.FADV_DONTNEED) // only a hint
}
