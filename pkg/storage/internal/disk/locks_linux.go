package disk

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

const zfsMagic = 0x2FC12FC1

var (
	// On these a lock never gets in the way of reading, and the kernel knows of everyone who has a file open.
	localTypes = []uint32{
		unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, zfsMagic, unix.F2FS_SUPER_MAGIC, unix.BCACHEFS_SUPER_MAGIC,
		unix.TMPFS_MAGIC, unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC, unix.OVERLAYFS_SUPER_MAGIC,
	}

	// On these, flock bars all others from the whole file; see flock(2), "CIFS details".
	smbTypes = []uint32{unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.SMB_SUPER_MAGIC}
)

func (f osFile) isOn(types ...uint32) bool {
	var stat unix.Statfs_t
	return unix.Fstatfs(int(f.Fd()), &stat) == nil && slices.Contains(types, uint32(stat.Type))
}

// writingRange is one byte far beyond the end of any file, so that locking it bars nobody from the content.
func writingRange() *unix.Flock_t { return &unix.Flock_t{Type: unix.F_WRLCK, Start: 1 << 62, Len: 1} }

// lockForWriting also takes flock where that is harmless, because older releases look only for that.
func (f osFile) lockForWriting() error {
	err := unix.FcntlFlock(f.Fd(), unix.F_OFD_SETLK, writingRange())
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EOVERFLOW) { // the file system has no such lock, or none so far out
		err = nil
	}
	if err = f.lockResult(err); err != nil || !f.isOn(localTypes...) {
		return err
	}
	return f.flock(unix.LOCK_EX)
}

func (f osFile) HasWriter() bool {
	if holder := writingRange(); unix.FcntlFlock(f.Fd(), unix.F_OFD_GETLK, holder) == nil && holder.Type != unix.F_UNLCK {
		return true
	}
	return !f.isOn(smbTypes...) && errors.Is(f.flock(unix.LOCK_SH), ErrLocked)
}

// IsOpenForWriting asks for a read lease, which the kernel refuses while there is a writer. Network file systems
// also refuse it for reasons of their own, so they are not asked.
func (f osFile) IsOpenForWriting() bool {
	if !f.isOn(localTypes...) && !f.isOn(unix.FUSE_SUPER_MAGIC) {
		return false
	}
	_, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		_, _ = unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // closing the file ends it too
	}
	return errors.Is(err, unix.EAGAIN)
}
