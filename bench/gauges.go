//go:build linux

package main

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// cpu is the time that the processes have run, in user and kernel mode.
func (s *subject) cpu() (total time.Duration) {
	for _, process := range s.processes {
		var spent unix.Timespec
		const schedulerClock = 2 // as clock_getcpuclockid(3) encodes it
		if unix.ClockGettime(int32(^process.Process.Pid<<3|schedulerClock), &spent) == nil {
			total += time.Duration(spent.Nano())
		}
	}
	return total
}

// memoryMiB is the proportional set size, which counts shared pages once.
func (s *subject) memoryMiB() (total float64) {
	for _, process := range s.processes {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", process.Process.Pid))
		_, rest, _ := strings.Cut(string(text), "\nPss:")
		var kibibytes float64
		_, _ = fmt.Sscan(rest, &kibibytes)
		total += kibibytes / 1024
	}
	return total
}

func fetch(url string, into io.Writer) error {
	response, err := (&http.Client{Timeout: time.Minute}).Get(url)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", url, response.Status)
	}
	_, err = io.Copy(into, response.Body)
	return err
}

// scrape returns the recorder's metrics, each with its labels and summed over them, and how long they took to come.
func (s *subject) scrape() (map[string]float64, time.Duration, error) {
	var text strings.Builder
	started := time.Now()
	err := fetch(s.web+"/metrics", &text)
	took := time.Since(started)
	sums := map[string]float64{}
	for line := range strings.Lines(text.String()) {
		value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' ')+1:]), 64)
		if err == nil && line[0] != '#' {
			series := line[:strings.LastIndexByte(line, ' ')]
			if name, _, hasLabels := strings.Cut(series, "{"); hasLabels {
				sums[name] += value
			}
			sums[series] = value
		}
	}
	return sums, took, err
}

// closedWindows counts the times that any TCP socket of this machine has closed its receive window.
func closedWindows() float64 {
	text, _ := os.ReadFile("/proc/net/netstat")
	lines := append(strings.Split(string(text), "\n"), "")
	names, values := strings.Fields(lines[0]), strings.Fields(lines[1])
	var count float64
	if i := slices.Index(names, "TCPToZeroWindowAdv"); i >= 0 && i < len(values) {
		count, _ = strconv.ParseFloat(values[i], 64)
	}
	return count
}

// coreTicks returns how long each core has been idle, and how long it has run in all.
func coreTicks() (idle, total [2]float64) {
	text, _ := os.ReadFile("/proc/stat")
	for core, line := range strings.Split(string(text), "\n")[1:3] {
		for i, field := range strings.Fields(line)[1:] {
			ticks, _ := strconv.ParseFloat(field, 64)
			if total[core] += ticks; i == 3 || i == 4 { // the second is idle time during which a disk is waited for
				idle[core] += ticks
			}
		}
	}
	return idle, total
}

// storedPictures has ffprobe count the pictures in every MP4 file.
func storedPictures(ctx context.Context, folder string) (total int64, err error) {
	err = filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".mp4" {
			return err
		}
		const arguments = "-v error -probesize 32 -select_streams v -count_packets -show_entries stream=nb_read_packets -of csv=p=0"
		output, err := exec.CommandContext(ctx, "ffprobe", append(strings.Fields(arguments), path)...).CombinedOutput()
		var n int64
		if err == nil {
			_, err = fmt.Sscan(string(output), &n)
		}
		if err != nil {
			return fmt.Errorf("ffprobe cannot read %s: %w: %s", path, err, output)
		}
		total += n
		return nil
	})
	return total, err
}

func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// sumWhere adds up the series that have a label, given as name="value".
func sumWhere(metrics map[string]float64, label string) (total float64) {
	for series, value := range metrics {
		if strings.Contains(series, label) {
			total += value
		}
	}
	return total
}
