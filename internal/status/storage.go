package status

import (
	"fmt"
	"time"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

// StorageProblems says in plain words what is wrong with the storage folder as a whole.
func StorageProblems(stats storage.Stats) []string {
	problems := []string{}
	if stats.Error != "" {
		problems = append(problems, stats.Error)
	}
	if stats.BlockedByHolds {
		problems = append(problems, "space is needed and only held footage is left to delete; remove holds or add space")
	}
	for _, d := range stats.Disks {
		problems = append(problems, diskProblems(d, len(stats.Disks) > 1)...)
	}
	for _, loss := range stats.Waiting {
		problems = append(problems, fmt.Sprintf(`changed limits will delete %s in %s; undo the change to keep it, or run "recorder prune" to delete it now`,
			DescribeLoss(loss), spellWait(stats.WaitingUntil)))
	}
	if stats.Unreadable > 0 {
		problems = append(problems, fmt.Sprintf(`folders or files cannot be read (%d), so their footage is neither listed nor deleted; "recorder verify" names them`, stats.Unreadable))
	}
	for _, misplaced := range stats.Misplaced {
		problems = append(problems, misplaced.Advice())
	}
	return append(problems, backupProblems(stats.Backup)...)
}

func backupProblems(backup storage.BackupStats) (problems []string) {
	if backup.Error != "" {
		problems = append(problems, "the backup fails: "+backup.Error)
	}
	if backup.DeletedUnsent > 0 {
		problems = append(problems, fmt.Sprintf("since the recorder started, segments were deleted before the backup had them (%d)", backup.DeletedUnsent))
	}
	if !backup.ExpiryWaitsUntil.IsZero() {
		problems = append(problems, fmt.Sprintf("the backup's new max_age will delete footage in %s; undo the change to keep it", spellWait(backup.ExpiryWaitsUntil)))
	}
	return problems
}

func spellWait(until time.Time) string {
	return units.SpellDuration(max(time.Minute, time.Until(until).Round(time.Minute)))
}

func diskProblems(d storage.DiskStats, isOneOfSeveral bool) (problems []string) {
	disk := "the disk"
	if isOneOfSeveral {
		disk += " of " + d.Path
	}
	if d.DisplacedBytes > 0 {
		problems = append(problems, fmt.Sprintf("other files on %s have taken the room of %s of footage", disk, units.FormatSize(d.DisplacedBytes)))
	}
	if d.MinFreeUnreachable {
		problems = append(problems, fmt.Sprintf("other files take so much of %s that min_free is out of reach", disk))
	}
	if d.DeletingInVain {
		problems = append(problems, fmt.Sprintf("deleting footage frees no space on %s; look for a snapshot or a quota", disk))
	}
	return problems
}

// DescribeLoss says how much of whose footage a limit deletes, such as "29d (1.2 TB, 97%) of door's footage for max_age".
func DescribeLoss(loss storage.Loss) string {
	length := loss.Length.Round(time.Second)
	if length > time.Hour {
		length = length.Round(time.Minute)
	}
	return fmt.Sprintf("%s (%s, %d%%) of %s's footage for %s",
		units.FormatDuration(length), units.FormatSize(loss.Bytes), 100*loss.Bytes/max(loss.FootageBytes, 1), loss.Camera, loss.Reason)
}
