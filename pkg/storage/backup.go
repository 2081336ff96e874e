package storage

import "github.com/recorder/recorder/pkg/storage/internal/backup"

// Target is where a backup lies: a bucket or a folder.
type Target = backup.Target

// Object is a file or a folder in a Target.
type Object = backup.Object

// Upload is the content of a new Object.
type Upload = backup.Upload
