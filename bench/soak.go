//go:build linux

package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"time"
)

type soakCommand struct {
	Cameras int           `default:"64"`
	Length  time.Duration `default:"20m"`
}

func (c *soakCommand) Run(ctx context.Context) error {
	folder, recorder, clip, err := prepare("hd")
	defer func() { _ = os.RemoveAll(folder) }()
	if err != nil {
		return err
	}
	server, err := startCameras(clip, 2*time.Minute)
	if err != nil {
		return err
	}
	defer server.close()
	// About 100 s of footage fit, so retention is always at work.
	storage := fmt.Sprintf("segment_duration = \"10s\"\nmax_size = \"%d MB\"", 50*c.Cameras)
	s := setup{recorder: recorder, work: folder, urls: server.urls(c.Cameras), transport: "tcp", storage: storage}
	running, err := start("recorder", s)
	if err != nil {
		return err
	}
	defer running.stop()

	failed, err := c.watch(ctx, running)
	if err != nil {
		return err
	}
	running.stop()
	verify := exec.Command(recorder, "verify", "--config", s.config())
	verify.Stdout, verify.Stderr = os.Stdout, os.Stderr
	if err := verify.Run(); err != nil {
		return fmt.Errorf("verify: %w", err)
	}
	if failed > 0 {
		return fmt.Errorf("%d exports failed", failed)
	}
	return nil
}

// watch exports half a minute of some camera every two seconds, and prints a line each minute.
func (c *soakCommand) watch(ctx context.Context, running *subject) (failed int, err error) {
	fmt.Println("minute    MiB  heap MiB  goroutines  descriptors  threads  reconnects  deleted  dropped  exports")
	exports, started := 0, time.Now()
	for minute := 1; time.Since(started) < c.Length; minute++ {
		var memory float64
		for time.Since(started) < time.Duration(minute)*time.Minute {
			if err := pause(ctx, 2*time.Second); err != nil {
				return failed, err
			}
			if memory = max(memory, running.memoryMiB()); time.Since(started) < 10*time.Second {
				continue
			}
			from := time.Now().UTC().Add(-30*time.Second - rand.N(min(time.Minute, time.Since(started)/2)))
			clip := fmt.Sprintf("%s/api/v1/cameras/camera%d/clip.mp4?from=%s&to=%s",
				running.web, rand.N(c.Cameras), from.Format(time.RFC3339), from.Add(30*time.Second).Format(time.RFC3339))
			exports++
			if err := fetch(clip, io.Discard); err != nil {
				failed++
				fmt.Println(err)
			}
		}
		m, _, err := running.scrape()
		if err != nil {
			return failed, err
		}
		fmt.Printf("%6d %6.0f %9.0f %11.0f %12.0f %8.0f %11.0f %8.0f %8.0f %8d\n", minute, memory, m["go_memstats_heap_inuse_bytes"]/(1<<20),
			m["go_goroutines"], m["process_open_fds"], m["go_threads"], m["recorder_reconnects_total"],
			m["recorder_deleted_segments_total"], m["recorder_dropped_frames_total"], exports)
	}
	return failed, nil
}
