//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

type diskCommand struct {
	Cameras      int           `default:"64"`
	FileSystem   string        `default:"ext4" enum:"ext4,xfs" help:"ext4 or xfs."`
	SyncInterval time.Duration `default:"5s"`
	Segment      time.Duration `default:"5m" help:"The length of a segment."`
	Length       time.Duration `default:"5m" help:"Of the measurement. With a multiple of the segments' length it includes their closing."`
}

// makeFileSystem initializes everything at once, or the kernel would do it during the measurement.
var makeFileSystem = map[string][]string{
	"ext4": {"mkfs.ext4", "-q", "-E", "lazy_itable_init=0,lazy_journal_init=0"},
	"xfs":  {"mkfs.xfs", "-q"},
}

func (c *diskCommand) Run(ctx context.Context) error {
	return withWorkshop("hd", func(w *workshop) (err error) {
		footageBytes := int64(c.Cameras*w.clip.bits/8) * int64((c.Length + time.Minute).Seconds())
		mounted, err := mountLoop(w.folder, c.FileSystem, 4*footageBytes+64<<30)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, unix.Unmount(mounted, 0)) }()
		storage := fmt.Sprintf("sync_interval = %q\nsegment_duration = %q", c.SyncInterval, c.Segment)
		t, err := w.begin(ctx, "recorder", c.Cameras, behaviour{}, setup{transport: "tcp", disk: mounted, storage: storage})
		if err != nil {
			return err
		}
		defer t.end()
		if err := c.countRequests(ctx, t); err != nil {
			return err
		}
		if err := t.finishRecording(ctx); err != nil {
			return err
		}
		return reportExtents(t.setup.footage())
	})
}

// mountLoop makes a file system in a sparse file. Its loop device goes when it is unmounted.
func mountLoop(folder, fileSystem string, bytes int64) (mounted string, err error) {
	image, mounted := filepath.Join(folder, "image"), filepath.Join(folder, "disk")
	if err := errors.Join(os.WriteFile(image, nil, 0o600), os.Truncate(image, bytes), os.Mkdir(mounted, 0o755)); err != nil {
		return "", err
	}
	for _, command := range [][]string{append(makeFileSystem[fileSystem], image), {"mount", "-o", "loop", image, mounted}} {
		if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			return "", fmt.Errorf("%s: %w: %s", command[0], err, output)
		}
	}
	return mounted, nil
}

func (c *diskCommand) countRequests(ctx context.Context, t *trial) error {
	before, err := readDiskStats(t.setup.disk)
	if err != nil {
		return err
	}
	started := time.Now()
	u, err := t.sample(ctx, c.Length)
	if err = errors.Join(err, u.check()); err != nil {
		return err
	}
	after, err := readDiskStats(t.setup.disk)
	if err != nil {
		return err
	}
	// The columns are described in the kernel's Documentation/admin-guide/iostats.rst.
	const reads, writes, writtenSectors, flushes = 0, 4, 6, 15
	rate := func(column int) float64 { return (after[column] - before[column]) / time.Since(started).Seconds() }
	fmt.Printf("%d cameras on %s, each second: %.1f reads, %.1f writes of %.0f kB on average, %.1f flushes, %.1f MB\n", c.Cameras, c.FileSystem,
		rate(reads), rate(writes), rate(writtenSectors)/rate(writes)*512/1e3, rate(flushes), rate(writtenSectors)*512/1e6)
	return nil
}

// readDiskStats returns the counters of the device that holds a path.
func readDiskStats(path string) (counters []float64, err error) {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return nil, err
	}
	device := []string{fmt.Sprint(unix.Major(stat.Dev)), fmt.Sprint(unix.Minor(stat.Dev))}
	text, err := os.ReadFile("/proc/diskstats")
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= 20 && slices.Equal(fields[:2], device) {
			for _, field := range fields[3:] {
				counter, _ := strconv.ParseFloat(field, 64)
				counters = append(counters, counter)
			}
			return counters, nil
		}
	}
	return nil, fmt.Errorf("/proc/diskstats does not count the flushes of the device under %s; that needs Linux 5.5", path)
}

func reportExtents(folder string) error {
	var extents, megabytes []float64
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".mp4" {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		output, err := exec.Command("filefrag", path).Output()
		var count float64
		if err == nil {
			_, err = fmt.Sscan(strings.TrimPrefix(string(output), path+":"), &count)
		}
		if err != nil {
			return fmt.Errorf("filefrag %s: %w", path, err)
		}
		extents, megabytes = append(extents, count), append(megabytes, float64(info.Size())/1e6)
		return nil
	})
	if err != nil || len(extents) == 0 {
		return errors.Join(err, errors.New("no segment was measured"))
	}
	fmt.Printf("%d segments of %.0f MB on average have %.1f extents on average, and at most %.0f; that is %.1f MB in an extent\n",
		len(extents), sum(megabytes)/float64(len(extents)), sum(extents)/float64(len(extents)), slices.Max(extents), sum(megabytes)/sum(extents))
	return nil
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}
