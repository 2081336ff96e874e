package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// orBrokenLink returns the error of a call on path, or a better one if the path is a link that leads nowhere.
// That does not count as missing, since as a rule it is footage on a disk that is absent.
func orBrokenLink(path string, err error) error {
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrExist) {
		return err
	}
	target, linkErr := os.Readlink(path)
	if linkErr != nil {
		return err
	}
	if _, statErr := os.Stat(path); !IsMissing(statErr) {
		return err
	}
	return &fs.PathError{Op: "follow", Path: path, Err: fmt.Errorf("it links to %s, which is missing; is its disk mounted?", target)}
}
