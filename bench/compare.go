//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"time"
)

type compareCommand struct {
	Cameras   []int         `default:"64" help:"Numbers of cameras to try."`
	Programs  []string      `default:"recorder,floor,ffmpeg,mediamtx" enum:"recorder,floor,ffmpeg,mediamtx" help:"mediamtx is left out unless it is on PATH, and floor unless the transport is tcp."`
	Stream    string        `default:"hd" enum:"hd,large" help:"hd is 1080p25 at 4 Mbit/s; large is 4K with keyframes of megabytes."`
	Delivery  string        `default:"frames" enum:"frames,paced,bunched" help:"frames sends each frame at once; paced spreads its packets over 30 ms; bunched sends three at once, so that one core can simulate more cameras."`
	Transport string        `default:"tcp" enum:"tcp,udp" help:"tcp or udp."`
	Length    time.Duration `default:"20s" help:"Of one measurement."`
	Runs      int           `default:"3" help:"CPU and memory are the median of so many, the rest the worst."`
}

// figures is one measurement. Only the usage is known for every program.
type figures struct {
	usage
	scrapeMillis, allocationsPerSecond                   float64
	sentPictures, lostPictures, closedWindows, lagMillis float64
	overflowedFrames                                     float64
}

func (c *compareCommand) Run(ctx context.Context) error {
	var programs []string
	for _, program := range c.Programs {
		if reason := c.obstacle(program); reason != "" {
			fmt.Printf("%s is left out: %s.\n", program, reason)
		} else {
			programs = append(programs, program)
		}
	}
	if len(programs) == 0 {
		return errors.New("no program is left to measure")
	}
	return withWorkshop(c.Stream, func(w *workshop) error {
		for _, count := range c.Cameras {
			results := map[string][]figures{}
			// Taking turns spreads any drift of the machine over all programs.
			for range c.Runs {
				for _, program := range programs {
					result, err := c.measure(ctx, w, program, count)
					if err != nil {
						return fmt.Errorf("%s: %w", program, err)
					}
					results[program] = append(results[program], result)
				}
			}
			for _, program := range programs {
				report(program, count, results[program])
			}
		}
		return nil
	})
}

// obstacle says why a program cannot be measured, if it cannot.
func (c *compareCommand) obstacle(program string) string {
	switch program {
	case "mediamtx":
		if _, err := exec.LookPath(program); err != nil {
			return "it is not on PATH"
		}
	case "floor":
		if c.Transport != "tcp" {
			return "it reads only TCP"
		}
	}
	return ""
}

func report(program string, count int, runs []figures) {
	middle := func(pick func(figures) float64) float64 { return median(column(runs, pick)) }
	worst := func(pick func(figures) float64) float64 { return slices.Max(column(runs, pick)) }
	cpu := column(runs, func(f figures) float64 { return f.cpuPercent })
	fmt.Printf("%-8s %4d cameras: %5.1f%% of a core (runs %.1f), %4.0f MiB; its core is %.0f%% busy in all, the cameras' %.0f%%\n",
		program, count, median(cpu), cpu, middle(func(f figures) float64 { return f.memoryMiB }),
		middle(func(f figures) float64 { return f.busyPercent[subjectCore] }), middle(func(f figures) float64 { return f.busyPercent[cameraCore] }))
	for _, run := range runs {
		if err := run.check(); err != nil {
			fmt.Printf("%23s NOT KEPT UP: %v\n", "", err)
		}
	}
	if program == "recorder" {
		loss := fmt.Sprintf("%.0f pictures lost", worst(func(f figures) float64 { return f.lostPictures }))
		if overflowed := worst(func(f figures) float64 { return f.overflowedFrames }); overflowed > 0 {
			loss = fmt.Sprintf("FRAMES LOST: %.0f found the disk's queue full", overflowed)
		}
		fmt.Printf("%23s %.0f pictures sent, %s, TCP windows closed %.0f times\n", "",
			runs[0].sentPictures, loss, worst(func(f figures) float64 { return f.closedWindows }))
		fmt.Printf("%23s cameras up to %.0f ms late, scrape %.0f ms, %.0f allocations/s\n", "", worst(func(f figures) float64 { return f.lagMillis }),
			worst(func(f figures) float64 { return f.scrapeMillis }), worst(func(f figures) float64 { return f.allocationsPerSecond }))
	}
}

func (c *compareCommand) measure(ctx context.Context, w *workshop, program string, count int) (f figures, err error) {
	windowsBefore := closedWindows()
	t, err := w.begin(ctx, program, count, deliveries[c.Delivery], setup{transport: c.Transport})
	if err != nil {
		return f, err
	}
	defer t.end()
	if program != "recorder" {
		f.usage, err = t.sample(ctx, c.Length)
		return f, err
	}
	if err := c.sampleRecorder(ctx, t, &f); err != nil {
		return f, err
	}
	f.closedWindows, f.lagMillis = closedWindows()-windowsBefore, float64(t.cameras.worstLag.Load())/1e6
	if err := t.finishRecording(ctx); err != nil {
		return f, err
	}
	f.sentPictures = float64(t.cameras.pictures.Load())
	if f.overflowedFrames > 0 {
		return f, nil // each overflow begins a new file, and counting the pictures of thousands takes many minutes
	}
	stored, err := storedPictures(ctx, t.setup.footage())
	f.lostPictures = f.sentPictures - float64(stored)
	return f, err
}

// sampleRecorder scrapes before and after the measurement, since the other programs are not scraped.
func (c *compareCommand) sampleRecorder(ctx context.Context, t *trial, f *figures) error {
	const allocations, scrapes = "go_memstats_mallocs_total", 5
	before, _, err := t.scrape()
	if err != nil {
		return err
	}
	if f.usage, err = t.sample(ctx, c.Length); err != nil {
		return err
	}
	var counts, millis []float64
	for range scrapes {
		metrics, took, err := t.scrape()
		if err != nil {
			return err
		}
		counts, millis = append(counts, metrics[allocations]), append(millis, took.Seconds()*1e3)
		f.overflowedFrames = sumWhere(metrics, `reason="queue_overflow"`)
		time.Sleep(250 * time.Millisecond)
	}
	perScrape := (counts[scrapes-1] - counts[0]) / (scrapes - 1)
	f.scrapeMillis, f.allocationsPerSecond = median(millis), max(0, counts[0]-before[allocations]-perScrape)/c.Length.Seconds()
	return nil
}
