package disk

import "golang.org/x/sys/unix"

func blockSize(stat *unix.Statfs_t) int64 {
	if stat.Frsize > 0 {
		return int64(stat.Frsize) //nolint:unconvert // 32 bits wide on arm
	}
	return int64(stat.Bsize) //nolint:unconvert // 32 bits wide on arm
}

func (f osFile) StartSync() {
	_ = unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE) // only a hint: Sync reports failures
}
