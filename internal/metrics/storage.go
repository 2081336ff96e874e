package metrics

import "github.com/recorder/recorder/pkg/storage"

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
