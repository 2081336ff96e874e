package disk

import (
	"errors"

	"golang.org/x/sys/unix"
)

func blockSize(stat *unix.Statfs_t) int64 { return int64(stat.Bsize) }

func (osFile) StartSync()           {}
func (osFile) DropCache(_, _ int64) {}

func maxFileBytes(*unix.Statfs_t) int64 { return 0 }

func (f osFile) lockForWriting() error { return f.flock(unix.LOCK_EX) }
func (f osFile) HasWriter() bool       { return errors.Is(f.flock(unix.LOCK_SH), ErrLocked) }
func (osFile) IsOpenForWriting() bool  { return false }
