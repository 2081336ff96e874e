package metrics

import (
	"strings"

	"github.com/recorder/recorder/pkg/storage"
)

func storageSubjects(stats storage.Stats) []subject[storage.Stats] {
	return []subject[storage.Stats]{{snapshot: stats}}
}

var storageFamilies = []family[storage.Stats]{
	{"recorder_storage_up", gauge, "", "0 while the volume is missing or cannot be written.",
		single(func(s *storage.Stats) float64 { return flag(s.Error == "") })},
	{"recorder_storage_size_bytes", gauge, "", "Size of the volume.",
		single(func(s *storage.Stats) int64 { return s.TotalBytes })},
	{"recorder_storage_free_bytes", gauge, "", "Free space on the volume.",
		single(func(s *storage.Stats) int64 { return s.FreeBytes })},
	{"recorder_storage_min_free_bytes", gauge, "", "Free space that retention aims to keep.",
		single(func(s *storage.Stats) int64 { return s.MinFreeBytes })},
	{"recorder_storage_footage_bytes", gauge, "", "Size of all footage, that of removed cameras included.", single(footageBytes)},
	{"recorder_storage_indexed", gauge, "", "1 once the footage of earlier runs has been counted.",
		single(func(s *storage.Stats) float64 { return flag(s.Indexed) })},
	{"recorder_storage_blocked_by_holds", gauge, "", "1 while space is needed and only held footage is left.",
		single(func(s *storage.Stats) float64 { return flag(s.BlockedByHolds) })},
	{"recorder_storage_min_free_unreachable", gauge, "", "1 while other files put min_free out of reach.",
		single(func(s *storage.Stats) float64 { return flag(s.MinFreeUnreachable) })},
	{"recorder_disk_size_bytes", gauge, "path", "Size of each disk on which footage lies.",
		perDisk(func(d *storage.DiskStats) float64 { return float64(d.TotalBytes) })},
	{"recorder_disk_free_bytes", gauge, "path", "Free space on the disk.",
		perDisk(func(d *storage.DiskStats) float64 { return float64(d.FreeBytes) })},
	{"recorder_disk_min_free_bytes", gauge, "path", "Free space that retention aims to keep on the disk.",
		perDisk(func(d *storage.DiskStats) float64 { return float64(d.MinFreeBytes) })},
	{"recorder_disk_footage_bytes", gauge, "path", "Size of the footage on the disk.",
		perDisk(func(d *storage.DiskStats) float64 { return float64(d.FootageBytes) })},
	{"recorder_disk_displaced_bytes", gauge, "path", "Room for footage that other files have taken.",
		perDisk(func(d *storage.DiskStats) float64 { return float64(d.DisplacedBytes) })},
	{"recorder_disk_deleting_in_vain", gauge, "path", "1 while deleting footage frees no space.",
		perDisk(func(d *storage.DiskStats) float64 { return flag(d.DeletingInVain) })},
	{"recorder_retention_waiting_bytes", gauge, "", "Footage that changed limits will delete after their wait.", single(waitingBytes)},
	{"recorder_retention_waiting_until_timestamp_seconds", gauge, "", "When that wait ends, or 0.",
		single(func(s *storage.Stats) float64 { return unixSeconds(s.WaitingUntil) })},
	{"recorder_storage_unreadable_paths", gauge, "", "Folders and files of footage that cannot be read.",
		single(func(s *storage.Stats) int64 { return int64(s.Unreadable) })},
	{"recorder_storage_misplaced_segments", gauge, "", "Segments in the folder of another camera than they are named for.", single(misplacedSegments)},
	{"recorder_deleted_segments_total", counter, "reason", "Segments that retention deleted.",
		func(s *storage.Stats, emit emitFunc) { emitCounts(s.Deleted, emit) }},
	{"recorder_delete_errors_total", counter, "", "Failed attempts to delete a segment.",
		single(func(s *storage.Stats) uint64 { return s.DeleteErrors })},
	{"recorder_unrecovered_segments", gauge, "", "Unfinished segments that wait to be closed.",
		single(func(s *storage.Stats) float64 { return float64(s.Unrecovered) })},
	{"recorder_recovered_segments_total", counter, "", "Unfinished segments that were closed after a crash or a disk fault.",
		single(func(s *storage.Stats) uint64 { return s.Recovered })},
	{"recorder_recovery_errors_total", counter, "", "Failed attempts to close an unfinished segment.",
		single(func(s *storage.Stats) uint64 { return s.RecoveryErrors })},
}

func footageBytes(s *storage.Stats) (total int64) {
	for _, usage := range s.Cameras {
		total += usage.Bytes
	}
	return total
}

func waitingBytes(s *storage.Stats) (total int64) {
	for _, loss := range s.Waiting {
		total += loss.Bytes
	}
	return total
}

func misplacedSegments(s *storage.Stats) (total int64) {
	for _, misplaced := range s.Misplaced {
		total += int64(misplaced.Segments)
	}
	return total
}

func perDisk(value func(*storage.DiskStats) float64) reader[storage.Stats] {
	return func(s *storage.Stats, emit emitFunc) {
		for i := range s.Disks {
			emit(strings.ToValidUTF8(s.Disks[i].Path, "?"), value(&s.Disks[i]))
		}
	}
}
