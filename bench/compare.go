//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"
)

type compareCommand struct {
	Cameras   []int         `default:"64" help:"Numbers of cameras to try."`
	Programs  []string      `default:"recorder,floor,ffmpeg,mediamtx" enum:"recorder,floor,ffmpeg,mediamtx" help:"Those not on PATH are left out."`
	Stream    string        `default:"hd" enum:"hd,large" help:"hd is 1080p25 at 4 Mbit/s; large is 4K at 32 Mbit/s."`
	Transport string        `default:"tcp" enum:"tcp,udp"`
	Length    time.Duration `default:"20s" help:"Of one measurement."`
	Runs      int           `default:"3" help:"CPU and memory are the median of so many, the rest the worst."`
}

// figures is one measurement. Only CPU and memory are known for every program.
type figures struct {
	cpuPercent, memoryMiB                               float64
	scrapeMillis, allocationsPerSecond                  float64
	sentPictures, lostPictures, closedWindows, lagMilli float64
}

// prepare builds the recorder and the clip, and makes a folder that the caller removes.
func prepare(stream string) (folder, recorder string, c *clip, err error) {
	if c, err = loadClip(stream); err != nil {
		return "", "", nil, err
	}
	fmt.Printf("Each camera sends H.264 at %.1f Mbit/s with keyframes of up to %d kB, and AAC.\n", float64(c.bits)/1e6, c.largestPicture/1000)
	if folder, err = os.MkdirTemp("", "recorder-bench"); err != nil {
		return "", "", nil, err
	}
	if recorder, err = buildRecorder(folder); err == nil {
		err = moveToCameraCore()
	}
	return folder, recorder, c, err
}

func (c *compareCommand) Run(ctx context.Context) error {
	folder, recorder, clip, err := prepare(c.Stream)
	defer func() { _ = os.RemoveAll(folder) }()
	if err != nil {
		return err
	}
	programs := slices.DeleteFunc(c.Programs, func(program string) bool {
		_, err := exec.LookPath(program)
		return program == "mediamtx" && err != nil || program == "floor" && c.Transport != "tcp"
	})
	for _, count := range c.Cameras {
		results := map[string][]figures{}
		// Taking turns spreads any drift of the machine over all programs.
		for range max(1, c.Runs) {
			for _, program := range programs {
				result, err := c.measure(ctx, program, clip, count, setup{recorder: recorder, work: folder + "/run", transport: c.Transport})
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
}

func report(program string, count int, runs []figures) {
	column := func(pick func(figures) float64) (values []float64) {
		for _, run := range runs {
			values = append(values, pick(run))
		}
		return values
	}
	cpu, memory := column(func(f figures) float64 { return f.cpuPercent }), median(column(func(f figures) float64 { return f.memoryMiB }))
	fmt.Printf("%-8s %4d cameras: %5.1f%% of a core %.1f, %4.0f MiB; per camera %.3f%%, %.2f MiB\n",
		program, count, median(cpu), cpu, memory, median(cpu)/float64(count), memory/float64(count))
	if program == "recorder" {
		fmt.Printf("%23s %.0f of %.0f pictures lost, TCP windows closed %.0f times, cameras up to %.0f ms late, scrape %.0f ms, %.0f allocations/s\n", "",
			slices.Max(column(func(f figures) float64 { return f.lostPictures })), runs[0].sentPictures,
			slices.Max(column(func(f figures) float64 { return f.closedWindows })),
			slices.Max(column(func(f figures) float64 { return f.lagMilli })),
			slices.Max(column(func(f figures) float64 { return f.scrapeMillis })),
			slices.Max(column(func(f figures) float64 { return f.allocationsPerSecond })))
	}
}

func (c *compareCommand) measure(ctx context.Context, program string, clip *clip, count int, s setup) (f figures, err error) {
	server, err := startCameras(clip, 0)
	if err != nil {
		return f, err
	}
	defer func() {
		server.close()
		_ = os.RemoveAll(s.work)
		syscall.Sync()
	}()
	s.urls = server.urls(count)
	windowsBefore := closedWindows()
	running, err := start(program, s)
	if err != nil {
		return f, err
	}
	defer running.stop()
	warmUp := 8 * time.Second
	if program == "ffmpeg" {
		warmUp *= 3 // its processes start slowly on one core
	}
	if err := pause(ctx, warmUp); err != nil {
		return f, err
	}
	if program != "recorder" {
		return f, c.sample(ctx, running, server, count, &f)
	}
	if err := c.sampleRecorder(ctx, running, server, count, &f); err != nil {
		return f, err
	}
	f.closedWindows, f.lagMilli = closedWindows()-windowsBefore, float64(server.worstLag.Load())/1e6
	server.silent.Store(true)
	if err := pause(ctx, 2*time.Second); err != nil {
		return f, err
	}
	running.stop()
	stored, err := storedPictures(s.footage())
	f.sentPictures, f.lostPictures = float64(server.pictures.Load()), float64(server.pictures.Load()-stored)
	return f, err
}

func (c *compareCommand) sample(ctx context.Context, running *subject, server *cameras, count int, f *figures) error {
	started, cpu, sent := time.Now(), running.cpu(), server.pictures.Load()
	for time.Since(started) < c.Length {
		if err := pause(ctx, time.Second); err != nil {
			return err
		}
		f.memoryMiB = max(f.memoryMiB, running.memoryMiB())
	}
	elapsed := time.Since(started).Seconds()
	f.cpuPercent = 100 * (running.cpu() - cpu).Seconds() / elapsed
	if share := float64(server.pictures.Load()-sent) / elapsed / framesPerSecond / float64(count); share < 0.97 {
		return fmt.Errorf("only %.0f%% of the pictures could be sent to it, while it used %.0f%% of a core", 100*share, f.cpuPercent)
	}
	return nil
}

// sampleRecorder scrapes before and after the measurement, since the other programs are not scraped.
func (c *compareCommand) sampleRecorder(ctx context.Context, running *subject, server *cameras, count int, f *figures) error {
	const allocations, scrapes = "go_memstats_mallocs_total", 9
	before, _, err := running.scrape()
	if err != nil {
		return err
	}
	if err := c.sample(ctx, running, server, count, f); err != nil {
		return err
	}
	var counts, millis []float64
	for range scrapes {
		metrics, took, err := running.scrape()
		if err != nil {
			return err
		}
		counts, millis = append(counts, metrics[allocations]), append(millis, took.Seconds()*1e3)
		time.Sleep(250 * time.Millisecond)
	}
	perScrape := (counts[scrapes-1] - counts[0]) / (scrapes - 1)
	f.scrapeMillis, f.allocationsPerSecond = median(millis), max(0, counts[0]-before[allocations]-perScrape)/c.Length.Seconds()
	return nil
}
