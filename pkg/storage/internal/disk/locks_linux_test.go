package disk

import (
	"errors"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/recorder/recorder/test/testtool"
)

// On SMB every lock is mandatory, so none may cover the content. ramfs stands for a file system that is not known to be local.
func TestTheLockForWritingCoversNoContentUnlessTheDiskIsLocal(t *testing.T) {
	for kind, takesFlock := range map[string]bool{"ramfs": false, "tmpfs": true} {
		folder := t.TempDir()
		if unix.Mount(kind, folder, kind, 0, "") != nil {
			testtool.Missing(t, "the right to mount")
		}
		t.Cleanup(func() { _ = unix.Unmount(folder, unix.MNT_DETACH) })
		path := filepath.Join(folder, "segment")
		writer, other := create(t, OS{}, path), create(t, OS{}, path)
		if HasWriter(OS{}, path) || writer.TryLock(Writing) != nil || !HasWriter(OS{}, path) || !errors.Is(other.TryLock(Writing), ErrLocked) {
			t.Errorf("%s: the lock is not seen, or does not exclude a second writer", kind)
		}
		content := unix.Flock_t{Type: unix.F_WRLCK, Len: 1 << 50}
		if err := unix.FcntlFlock(other.(osFile).Fd(), unix.F_OFD_GETLK, &content); err != nil || content.Type != unix.F_UNLCK {
			t.Errorf("%s: the content is locked (%v)", kind, err)
		}
		if IsLocked(OS{}, path) != takesFlock {
			t.Errorf("%s: flock should be held: %t", kind, takesFlock)
		}
	}
}

func TestAWriterOfTheFirstReleaseIsSeen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "segment")
	if create(t, OS{}, path).TryLock(Exclusive) != nil || !HasWriter(OS{}, path) {
		t.Error("its flock goes unnoticed")
	}
}
