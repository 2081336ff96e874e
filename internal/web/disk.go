package web

import (
	"net/http"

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
}

func (s *Server) getStorage(w http.ResponseWriter, _ request) error {
	writeJSON(w, http.StatusOK, describeStorage(s.status.Storage(), s.status.Cameras()))
	return nil
}

func describeStorage(stats storage.Stats, cameras []status.Camera) storageBody {
	body := storageBody{TotalBytes: stats.TotalBytes, FreeBytes: stats.FreeBytes, Problems: storageProblems(stats)}
	for _, usage := range stats.Cameras {
		body.FootageBytes += usage.Bytes
	}
	body.CapacityBytes = max(0, body.FootageBytes+stats.FreeBytes-stats.MinFreeBytes)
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

func storageProblems(stats storage.Stats) []string {
	problems := []string{}
	if stats.Error != "" {
		problems = append(problems, stats.Error)
	}
	if stats.BlockedByHolds {
		problems = append(problems, "space is needed and only held footage is left to delete; remove holds or add space")
	}
	if stats.MinFreeUnreachable {
		problems = append(problems, "other files take so much of the disk that min_free is out of reach")
	}
	return problems
}
