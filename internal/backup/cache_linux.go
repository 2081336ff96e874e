package backup

import (
	"os"

	"golang.org/x/sys/unix"
)

// dropFromCache keeps footage from pushing what is used more often out of the page cache. A length of 0 reaches to the end.
func dropFromCache(file *os.File, offset, length int64) {
	_ = unix.Fadvise(int(file.Fd()), offset, length, unix.FADV_DONTNEED) // only a hint
}
