// Package backup copies footage, events and holds to a Target, and reads them back. docs/backup.md describes what lies where.
package backup

import (
	"context"
	"crypto/md5"
	"io"
)

// Target is where a backup lies: a bucket or a folder. Keys are paths with slashes, relative to its root.
// Its methods may be called from any goroutine. They need not retry, and must give up once nothing has moved for a while.
// An error wraps fs.ErrNotExist only if the target is there and lacks the object, and fs.ErrPermission if access is refused.
type Target interface {
	// Put stores an object durably, replacing any other of that key. It is never seen in part.
	// It fails if what arrives does not have the upload's checksum.
	Put(ctx context.Context, key string, upload Upload) error

	// Get returns at most length bytes from offset on, and fewer only if the object ends there.
	// An object without a Version means the newest.
	Get(ctx context.Context, object Object, offset, length int64) ([]byte, error)

	// List returns what lies directly in a folder, which is "" or ends in a slash. One that is missing is empty.
	// With versions, a store that keeps them also lists what was replaced or deleted, each key's oldest first.
	List(ctx context.Context, folder string, versions bool) ([]Object, error)

	// Delete removes an object that List returned. It is no error if that is gone already.
	Delete(ctx context.Context, object Object) error
}

// Object is a file in a Target. If its key ends in a slash, it is a folder.
type Object struct {
	Key     string
	Version string
	Size    int64
}

// Upload is the content of a new object.
type Upload struct {
	// Content should be read once and in order, since reading may be slowed to a limit on the rate.
	Content io.ReaderAt
	Size    int64

	// MD5 guards against accidents, and is the one checksum that every S3 store checks.
	MD5 [md5.Size]byte
}
