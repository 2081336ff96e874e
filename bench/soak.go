//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

type soakCommand struct {
	Cameras int           `default:"64"`
	Viewers int           `default:"16"`
	Length  time.Duration `default:"30m"`
}

// The limits are short, so that every kind of deletion is at work all the time.
const (
	soakStorage  = "segment_duration = \"10s\"\nmax_age = \"4m\"\nquiet_max_age = \"2m\""
	soakSections = "[events]\nbefore = \"2s\"\nafter = \"2s\"\n[backup]\nurl = %q\nwhat = \"events\"\ntail_interval = \"5s\"\nmax_age = \"5m\"\n"
)

func (c *soakCommand) Run(ctx context.Context) error {
	return withWorkshop("hd", func(w *workshop) error {
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		backup := filepath.Join(w.folder, "backup")
		if err := os.Mkdir(backup, 0o755); err != nil {
			return err
		}
		s := setup{transport: "tcp", storage: soakStorage, sections: fmt.Sprintf(soakSections, backup), devices: startDevices(ctx, c.Cameras, time.Minute)}
		t, err := w.begin(ctx, "recorder", c.Cameras, behaviour{meanLifetime: 2 * time.Minute}, s)
		if err != nil {
			return err
		}
		defer t.end()
		trouble := c.watch(ctx, t, startViewers(ctx, t, c.Viewers, 30*time.Second))
		stop()
		t.stop()
		for _, where := range [][]string{nil, {"--backup"}} {
			verify := exec.Command(w.recorder, append([]string{"verify", "--config", t.setup.config()}, where...)...)
			verify.Stdout, verify.Stderr = os.Stdout, os.Stderr
			if err := verify.Run(); err != nil {
				trouble = errors.Join(trouble, fmt.Errorf("verify %s: %w", where, err))
			}
		}
		return trouble
	})
}

// watch exports a clip every two seconds, and prints a line each minute. It fails if anything was dropped.
func (c *soakCommand) watch(ctx context.Context, t *trial, watching *viewers) (trouble error) {
	const heading = "minute  MiB  heap  goroutines  descriptors  threads  reconnects  events  deleted  as quiet  backed up  expired  watched GB  exports  dropped"
	fmt.Println(heading)
	exports, dropped, started := 0, 0.0, time.Now()
	for minute := 1; time.Since(started) < c.Length; minute++ {
		var memory float64
		for ; time.Since(started) < time.Duration(minute)*time.Minute; exports++ {
			if err := pause(ctx, 2*time.Second); err != nil {
				return err
			}
			memory = max(memory, t.memoryMiB())
			trouble = errors.Join(trouble, c.export(t, min(time.Minute, time.Since(started)/2)))
		}
		m, _, err := t.scrape()
		if err != nil {
			return err
		}
		dropped = m["recorder_dropped_frames_total"] + m["recorder_dropped_events_total"] + m["recorder_backup_deleted_unsent_segments_total"]
		fmt.Printf("%6d %4.0f %5.0f %11.0f %12.0f %8.0f %11.0f %7.0f %8.0f %9.0f %10.0f %8.0f %11.1f %8d %8.0f\n",
			minute, memory, m["go_memstats_heap_inuse_bytes"]/(1<<20), m["go_goroutines"], m["process_open_fds"], m["go_threads"],
			m["recorder_reconnects_total"], m["recorder_events_total"], m["recorder_deleted_segments_total"], sumWhere(m, `reason="quiet"`),
			m["recorder_backup_sent_segments_total"], m["recorder_backup_expired_segments_total"], float64(watching.bytes.Load())/1e9, exports, dropped)
	}
	if dropped > 0 {
		trouble = errors.Join(trouble, fmt.Errorf("%.0f frames, events or unsent segments were dropped", dropped))
	}
	return trouble
}

// export fetches half a minute of some camera, which ended at most so long ago.
func (c *soakCommand) export(t *trial, maxAge time.Duration) error {
	to := time.Now().UTC().Add(-rand.N(maxAge))
	return fetch(fmt.Sprintf("%s/api/v1/cameras/camera%d/clip.mp4?from=%s&to=%s",
		t.web, rand.N(c.Cameras), to.Add(-30*time.Second).Format(time.RFC3339), to.Format(time.RFC3339)), io.Discard)
}
