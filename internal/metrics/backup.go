package metrics

import (
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

type backup = storage.BackupStats

// backupSubjects has none without a backup, so that its alerts stay silent.
func backupSubjects(stats backup) []subject[backup] {
	if !stats.IsOn {
		return nil
	}
	return []subject[backup]{{snapshot: stats}}
}

var backupFamilies = []family[backup]{
	{"recorder_backup_up", gauge, "", "0 while the backup fails.",
		single(func(b *backup) float64 { return flag(b.Error == "") })},
	{"recorder_backup_backlog_segments", gauge, "", "Closed segments that are yet to be sent.",
		single(func(b *backup) int64 { return int64(b.BacklogSegments) })},
	{"recorder_backup_backlog_bytes", gauge, "", "Their size.",
		single(func(b *backup) int64 { return b.BacklogBytes })},
	{"recorder_backup_lag_seconds", gauge, "", "Time since the oldest of them ended, or 0.", single(backupLag)},
	{"recorder_backup_last_success_timestamp_seconds", gauge, "", "When something last arrived, or 0.",
		single(func(b *backup) float64 { return unixSeconds(b.LastSuccess) })},
	{"recorder_backup_sent_segments_total", counter, "", "Segments that have arrived.",
		single(func(b *backup) uint64 { return b.SentSegments })},
	{"recorder_backup_sent_bytes_total", counter, "", "Bytes that have arrived, pieces of open segments included.",
		single(func(b *backup) uint64 { return b.SentBytes })},
	{"recorder_backup_errors_total", counter, "", "Attempts that failed, and are repeated.",
		single(func(b *backup) uint64 { return b.Failures })},
	{"recorder_backup_deleted_unsent_segments_total", counter, "", "Segments that were deleted before the backup had them.",
		single(func(b *backup) uint64 { return b.DeletedUnsent })},
	{"recorder_backup_damaged_segments_total", counter, "", "Segments that were sent although they fail their checksums.",
		single(func(b *backup) uint64 { return b.Damaged })},
	{"recorder_backup_expired_segments_total", counter, "", "Segments deleted from the backup for its max_age.",
		single(func(b *backup) uint64 { return b.Expired })},
	{"recorder_backup_delete_refused", gauge, "", "1 if the store did not allow the last deletion.",
		single(func(b *backup) float64 { return flag(b.DeleteRefused) })},
	{"recorder_backup_expiry_waiting_until_timestamp_seconds", gauge, "", "When a shorter max_age takes effect, or 0.",
		single(func(b *backup) float64 { return unixSeconds(b.ExpiryWaitsUntil) })},
}

func backupLag(b *backup) float64 {
	if b.OldestUnsent.IsZero() {
		return 0
	}
	return max(0, time.Since(b.OldestUnsent).Seconds())
}
