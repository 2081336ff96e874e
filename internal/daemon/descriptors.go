package daemon

import (
	"fmt"
	"math"
	"path/filepath"
	"syscall"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/web"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	// ownDescriptors covers the standard streams, the listeners, profiles, the lock, recovery, retention and reloads.
	ownDescriptors = 40

	// minConnections leaves room for scrapes while every place for a clip is taken.
	minConnections = 32
	maxConnections = 256
)

// descriptorLimit is the number of file descriptors that the process may have open. It fixes the share of HTTP clients,
// and recording has the rest.
type descriptorLimit int

// currentDescriptorLimit is about the hard limit, to which Go raises the soft one at start.
func currentDescriptorLimit() descriptorLimit {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	return descriptorLimit(min(limit.Cur, math.MaxInt32))
}

func (l descriptorLimit) connections() int { return min(max(int(l)/8, minConnections), maxConnections) }

// forFootage is what requests may hold open in the storage folder.
func (l descriptorLimit) forFootage() int { return int(l) / 4 }

// needed is what cameras take while HTTP clients use all of their share.
func (l descriptorLimit) needed(cameras []config.Camera) int {
	total := ownDescriptors + l.connections() + web.MaxDescriptors(l.forFootage())
	for _, camera := range cameras {
		sockets, files := 1, 1
		if camera.Source.Transport != ingest.TCP || filepath.IsAbs(camera.Source.URL) {
			sockets += 8 // RTP and RTCP for video and audio, each with a duplicate
		}
		if camera.ONVIF.URL != "" {
			sockets++
		}
		if camera.Format == storage.Raw {
			files = 3
		}
		total += sockets + 2*files // a segment is still being synced when the next begins
	}
	return total
}

func (l descriptorLimit) warnings(cameras []config.Camera) []string {
	if l.needed(cameras) <= int(l) {
		return nil
	}
	enough := descriptorLimit(1024)
	for enough.needed(cameras) > int(enough) {
		enough *= 2
	}
	return []string{fmt.Sprintf("this process may open %d files, but its cameras and HTTP clients can need %d; "+
		"raise the recorder's limit to %d (LimitNOFILE for systemd, --ulimit nofile for Docker, or ulimit -n)", l, l.needed(cameras), enough)}
}

// DescriptorWarnings says so if this process's limit on open files is too low for recording cameras.
func DescriptorWarnings(cameras []config.Camera) []string {
	return currentDescriptorLimit().warnings(cameras)
}
