package config

import (
	"bytes"
	"time"

	"golang.org/x/sys/unix"
)

// isOutdatedCopy reports whether a file has changed since systemd copied it for the service, which it does only at a start.
func isOutdatedCopy(copyPath string, copied []byte, originalPath string) bool {
	if original, err := readFile(originalPath, maxSecretFileBytes); err == nil {
		return !bytes.Equal(original, copied)
	}
	// Only root may read it. The time of the last change to the inode also tells of an older file that was moved into place.
	var theCopy, original unix.Stat_t
	return unix.Stat(copyPath, &theCopy) == nil && unix.Stat(originalPath, &original) == nil &&
		(original.Size != theCopy.Size || time.Unix(original.Ctim.Unix()).After(time.Unix(theCopy.Ctim.Unix())))
}
