package e2e_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

// These tests mount real file systems, which takes root.

func mount(t *testing.T, folder, program string, arguments ...string) string {
	t.Helper()
	testtool.Need(t, program)
	if os.Geteuid() != 0 {
		testtool.Missing(t, "root, to mount a file system")
	}
	check(t, os.MkdirAll(folder, 0o700))
	run(t, program, append(arguments, folder)...)
	t.Cleanup(func() { _ = syscall.Unmount(folder, syscall.MNT_DETACH) })
	return folder
}

func tmpfs(t *testing.T, folder, options string) string {
	t.Helper()
	return mount(t, folder, "mount", "-t", "tmpfs", "-o", options, "tmpfs")
}

func (s site) configureMinFree(minFree string, rest ...string) {
	writeFile(s.t, s.config, strings.Replace(s.configText(rest...), `min_free = "1MB"`, fmt.Sprintf("min_free = %q", minFree), 1))
}

// fill takes all of a disk but the given number of bytes.
func fill(t *testing.T, folder string, left int64) {
	var stat syscall.Statfs_t
	check(t, syscall.Statfs(folder, &stat))
	writeFile(t, filepath.Join(folder, ".filler"), strings.Repeat("x", int(int64(stat.Bavail)*stat.Bsize-left)))
}

func (s scrape) deleted() float64 { return s.sum("recorder_deleted_segments_total") }

func TestAFullSecondDiskCostsNoFootageOnTheFirst(t *testing.T) {
	t.Parallel()
	url := startCameras(t).url(videoOnly)
	site := newSite(t, cameraBlock("door", url), cameraBlock("yard", url))
	tmpfs(t, site.footage, "size=100m")
	second := tmpfs(t, filepath.Join(t.TempDir(), "second"), "size=8m")
	check(t, os.Symlink(second, filepath.Join(site.footage, "yard")))
	recorder := site.start()
	recorder.waitForSegments(3, "door", "yard")
	oldest := site.videoFiles(t, "door")[0]

	fill(t, second, 1e6)
	waitFor(t, "deletions", func() bool { return recorder.metrics().deleted() >= 2 })
	readFile(t, oldest)
	recorder.wantMetric(fmt.Sprintf("recorder_disk_size_bytes{path=%q}", filepath.Join(site.footage, "yard")), 8<<20)
	for _, answer := range []string{recorder.get("/api/v1/storage"), string(run(t, binary(t), "check", "--config", site.config))} {
		if !strings.Contains(answer, filepath.Join(site.footage, "yard")) {
			t.Errorf("the second disk is not in %s", answer)
		}
	}
	recorder.stop()
}

func TestHoldsAreTakenWhileInodesRunOut(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", startCameras(t).url(videoOnly)))
	tmpfs(t, site.footage, "size=100m,nr_inodes=13")
	recorder := site.start()
	waitFor(t, "a deletion", func() bool { return recorder.metrics().deleted() > 0 })
	run(t, binary(t), "hold", "add", "--config", site.config, "--camera", "door", "--from", "+1h", "--to", "+2h")
	answer, err := recorder.client.Post(recorder.url+"/api/v1/holds", "application/json", strings.NewReader(`{"camera":"door","from":"+1h","to":"+2h"}`))
	check(t, err)
	if answer.Body.Close(); answer.StatusCode != http.StatusCreated {
		t.Errorf("the API answers %s", answer.Status)
	}
	recorder.wantMetric(`recorder_dropped_frames_total{camera="door",reason="disk_full"}`, 0)
	recorder.stop()
}

func TestUnderASnapshotNoMoreIsDeletedThanWritten(t *testing.T) {
	t.Parallel()
	door := cameraBlock("door", startCameras(t).url(videoOnly))
	// On a disk, each sync inside the image would wait for what other tests write there.
	site, image := newSite(t, door), filepath.Join(tmpfs(t, filepath.Join(t.TempDir(), "memory"), "size=210m"), "image")
	writeFile(t, image, "")
	check(t, os.Truncate(image, 200<<20))
	run(t, testtool.Need(t, "mkfs.btrfs"), "-q", image)
	mount(t, site.footage, "mount", "-o", "loop", image)
	recorder := site.start()
	recorder.waitForSegments(7, "door")
	run(t, "btrfs", "subvolume", "snapshot", "-r", site.footage, filepath.Join(site.footage, ".snapshot"))

	before := recorder.metrics()
	footage := before["recorder_storage_footage_bytes"]
	site.configureMinFree(fmt.Sprintf("%.0fB", before["recorder_storage_free_bytes"]+footage*0.4), door)
	recorder.reload()
	waitFor(t, "deletions", func() bool { return recorder.metrics().deleted() >= 4 })
	if left := recorder.metrics()["recorder_storage_footage_bytes"]; left < footage*0.7 {
		t.Errorf("footage fell from %.0f to %.0f bytes", footage, left)
	}
	recorder.stop()
}

func TestFootageOnAnotherBranchOfMergerfsIsListed(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", startCameras(t).url(videoOnly)))
	first, second := tmpfs(t, filepath.Join(t.TempDir(), "1"), "size=20m"), tmpfs(t, filepath.Join(t.TempDir(), "2"), "size=15m")
	mount(t, site.footage, "mergerfs", "-o", "category.create=mfs,minfreespace=1M,cache.files=off,cache.attr=0", first+":"+second)
	recorder := site.start()
	recorder.waitForSegments(2, "door")
	recorder.stop()
	// Only the index of a folder that has been quiet for a while is trusted.
	long := time.Now().Add(-time.Hour)
	check(t, filepath.WalkDir(first, func(path string, _ fs.DirEntry, _ error) error { return os.Chtimes(path, long, long) }))
	fill(t, first, 5e6)
	site.configure()
	recorder = site.start()
	waitFor(t, "the index", func() bool { return recorder.metrics()["recorder_storage_indexed"] == 1 })
	recorder.stop()

	site.configure(cameraBlock("door", startCameras(t).url(videoOnly)))
	recorder = site.start()
	recorder.waitForSegments(2, "door")
	recorder.stop()
	var listed struct {
		Cameras []struct{ Spans []struct{ Segments int } }
	}
	check(t, json.Unmarshal(run(t, binary(t), "list", "--json", "--config", site.config), &listed))
	segments := 0
	for _, span := range listed.Cameras[0].Spans {
		segments += span.Segments
	}
	onSecond, _ := filepath.Glob(filepath.Join(second, "door", "*", "*.mp4"))
	if stored := len(site.videoFiles(t, "door")); segments != stored || len(onSecond) == 0 {
		t.Errorf("%d of %d segments are listed, and %d lie on the second branch", segments, stored, len(onSecond))
	}
}
