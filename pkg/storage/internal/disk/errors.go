package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

// IsFull reports whether err means that space or quota has run out.
func IsFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// IsTooLarge reports whether err means that a file has reached the limit on its size.
func IsTooLarge(err error) bool { return errors.Is(err, syscall.EFBIG) }

// IsMissing reports whether err means that the path leads nowhere.
func IsMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// Explain puts a file system error in plain words.
func Explain(err error) string {
	var cause string
	switch {
	case err == nil:
		return ""
	case IsFull(err):
		cause = "the disk is full and nothing can be deleted"
	case errors.Is(err, syscall.EROFS):
		cause = "the volume is read-only"
	case errors.Is(err, syscall.EIO):
		cause = "the disk reports errors"
	case errors.Is(err, fs.ErrPermission):
		cause = "this user may not write to the storage folder"
	default:
		return err.Error()
	}
	return fmt.Sprintf("%s (%v)", cause, err)
}
