package web

import (
	"net/http"
	"path/filepath"
	"slices"
	"time"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

const secondsPerDay = 24 * 60 * 60

type storageBody struct {
	TotalBytes    int64    `json:"total_bytes"`
	FreeBytes     int64    `json:"free_bytes"`
	FootageBytes  int64    `json:"footage_bytes"`
	CapacityBytes int64    `json:"capacity_bytes"`
	BitsPerSecond int64    `json:"bits_per_second"`
	CapacityDays  *float64 `json:"capacity_days,omitempty"`
	Problems      []string `json:"problems"`

	Disks        []diskBody `json:"disks"`
	Waiting      []lossBody `json:"waiting"`
	WaitingUntil timestamp  `json:"waiting_until,omitzero"`

	Backup *backupBody `json:"backup,omitempty"`
	Peers  []peerBody  `json:"peers,omitempty"`
}

type backupBody struct {
	BacklogSegments int       `json:"backlog_segments"`
	BacklogBytes    int64     `json:"backlog_bytes"`
	LastSuccess     timestamp `json:"last_success,omitzero"`
}

type diskBody struct {
	Path          string   `json:"path"`
	Cameras       []string `json:"cameras"`
	TotalBytes    int64    `json:"total_bytes"`
	FreeBytes     int64    `json:"free_bytes"`
	FootageBytes  int64    `json:"footage_bytes"`
	CapacityBytes int64    `json:"capacity_bytes"`
}

type lossBody struct {
	Camera string    `json:"camera"`
	Reason string    `json:"reason"`
	From   timestamp `json:"from"`
	To     timestamp `json:"to"`
	Bytes  int64     `json:"bytes"`
}

func (s *Server) getStorage(w http.ResponseWriter, r request) error {
	stats := s.status.Storage()
	if r.rights.Cameras != nil {
		stats = keepNames(stats, r.covers)
	}
	body := describeStorage(stats, s.status.Cameras())
	s.describePeers(&body, r)
	writeJSON(w, http.StatusOK, body)
	return nil
}

// keepNames takes out whatever is about one of the other cameras, or could name one. The sums stay those of the whole recorder.
func keepNames(stats storage.Stats, isOwn func(camera string) bool) storage.Stats {
	if stats.Error != "" {
		stats.Error = "the storage folder has a problem; the log gives the cause"
	}
	if stats.Backup.Error != "" {
		stats.Backup.Error = "the log gives the cause"
	}
	stats.Misplaced = slices.DeleteFunc(slices.Clone(stats.Misplaced), func(m storage.Misplaced) bool { return !isOwn(m.Folder) || !isOwn(m.NamedFor) })
	stats.Waiting = slices.DeleteFunc(slices.Clone(stats.Waiting), func(loss storage.Loss) bool { return !isOwn(loss.Camera) })
	if len(stats.Waiting) == 0 {
		stats.WaitingUntil = time.Time{}
	}
	stats.Disks = slices.Clone(stats.Disks)
	for i := range stats.Disks {
		disk := &stats.Disks[i]
		disk.Cameras = slices.DeleteFunc(slices.Clone(disk.Cameras), func(camera string) bool { return !isOwn(camera) })
		// A further disk goes by the folder of its first camera.
		if i > 0 && !isOwn(filepath.Base(disk.Path)) {
			disk.Path = filepath.Join(filepath.Dir(disk.Path), "…")
		}
	}
	return stats
}

func describeStorage(stats storage.Stats, cameras []status.Camera) storageBody {
	body := storageBody{
		TotalBytes: stats.TotalBytes, FreeBytes: stats.FreeBytes, Problems: status.StorageProblems(stats),
		Disks: describeAll(stats.Disks, describeDisk), Waiting: describeAll(stats.Waiting, describeLoss), WaitingUntil: timestamp{stats.WaitingUntil},
	}
	if b := stats.Backup; b.IsOn {
		body.Backup = &backupBody{b.BacklogSegments, b.BacklogBytes, timestamp{b.LastSuccess}}
	}
	for _, usage := range stats.Cameras {
		body.FootageBytes += usage.Bytes
	}
	body.CapacityBytes = body.FootageBytes + stats.FreeBytes - stats.MinFreeBytes
	for _, other := range stats.Disks[min(1, len(stats.Disks)):] {
		body.TotalBytes, body.FreeBytes = body.TotalBytes+other.TotalBytes, body.FreeBytes+other.FreeBytes
		body.CapacityBytes += other.FreeBytes - other.MinFreeBytes
	}
	body.CapacityBytes = max(0, body.CapacityBytes)
	if stats.MaxSize > 0 {
		body.CapacityBytes = min(body.CapacityBytes, stats.MaxSize)
	}
	for _, camera := range cameras {
		if camera.Recording() {
			body.BitsPerSecond += int64(camera.BitsPerSecond)
		}
	}
	if body.BitsPerSecond > 0 && stats.Indexed {
		body.CapacityDays = new(float64(body.CapacityBytes) * 8 / float64(body.BitsPerSecond) / secondsPerDay)
	}
	return body
}

func describeDisk(d storage.DiskStats) diskBody {
	return diskBody{d.Path, append([]string{}, d.Cameras...), d.TotalBytes, d.FreeBytes, d.FootageBytes, max(0, d.FootageBytes+d.FreeBytes-d.MinFreeBytes)}
}

func describeLoss(loss storage.Loss) lossBody {
	return lossBody{loss.Camera, loss.Reason, timestamp{loss.From}, timestamp{loss.To}, loss.Bytes}
}
