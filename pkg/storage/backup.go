package storage

import (
	"context"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/backup"
)

// Target is where a backup lies: a bucket or a folder.
type Target = backup.Target

// Object is a file or a folder in a Target.
type Object = backup.Object

// Upload is the content of a new Object.
type Upload = backup.Upload

// BackupOptions configures a store's backup. Without a Target there is none.
type BackupOptions = backup.Options

// BackupSelection says which footage goes to a backup: "all", "events" or "holds". Held footage always does.
type BackupSelection = backup.Selection

// BackupStats describes a store's backup.
type BackupStats = backup.Stats

// Backup reads what stores have sent to a Target. It is a Remote, and can also Verify.
type Backup = backup.Reader

// Restoration is the part of a backup that a storage folder lacks. Its Run copies it back.
type Restoration = backup.Restoration

// OpenBackup makes no request.
func OpenBackup(target Target) *Backup { return backup.NewReader(target) }

// SetBackup replaces Options.Backup. An upload that is under way is broken off, and repeated if it is still wanted.
func (s *Store) SetBackup(options BackupOptions) { s.backup.Set(options) }

// Backup returns the reader of the store's backup, or nil if it has none.
func (s *Store) Backup() *Backup { return s.backup.Reader() }

// PlanRestoration finds what a backup has of some cameras in a range, and the folder lacks. A zero time means no bound.
func (a *Archive) PlanRestoration(ctx context.Context, from *Backup, cameras []string, start, end time.Time) (*Restoration, error) {
	return backup.PlanRestoration(ctx, from, a.folder, a, cameras, start, end)
}
