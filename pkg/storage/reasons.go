package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// Why footage is missing, beside the labels that a source gives to Writer.End. They are stored on disk.
const (
	reasonStopped       = "stopped"
	reasonNewSession    = "reconnected"
	reasonCrash         = "crash"
	reasonDiskFull      = "disk_full"
	reasonWriteError    = "write_error"
	reasonQueueOverflow = "queue_overflow"
	reasonClockStep     = "clock_step"
	reasonNoFrames      = "no_frames"
	reasonDamaged       = "damaged"
	reasonRetention     = "retention"
)

// Why a segment is deleted, beside reasonDiskFull.
const (
	reasonMaxAge  = "max_age"
	reasonMaxSize = "max_size"
	reasonMinFree = "min_free"
)

// dropReason says why a sample was not stored.
type dropReason int

const (
	dropQueueOverflow dropReason = iota
	dropDiskFull
	dropWriteError
	dropNoKeyframe
	dropAudioChange
	dropUnsupported
)

var dropLabels = [...]string{
	dropQueueOverflow: reasonQueueOverflow,
	dropDiskFull:      reasonDiskFull,
	dropWriteError:    reasonWriteError,
	dropNoKeyframe:    "no_keyframe",
	dropAudioChange:   "audio_change",
	dropUnsupported:   "unsupported",
}

func (r dropReason) String() string { return dropLabels[r] }

// explain puts a file system error in plain words.
func explain(err error) string {
	var cause string
	switch {
	case err == nil:
		return ""
	case disk.IsFull(err):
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
