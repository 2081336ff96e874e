//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// warmUp lets every camera connect, settle its clock and reach its first sync.
const warmUp = 8 * time.Second

// workshop is what all measurements of one command share.
type workshop struct {
	folder, recorder string
	clip             *clip
}

// withWorkshop builds the recorder and the clip, and removes all files once the work is done.
func withWorkshop(stream string, work func(*workshop) error) (err error) {
	w := &workshop{}
	if w.clip, err = loadClip(stream); err != nil {
		return err
	}
	fmt.Printf("Each camera sends H.264 at %.1f Mbit/s with keyframes of up to %d kB, and AAC.\n", float64(w.clip.bits)/1e6, w.clip.largestPicture/1000)
	if w.folder, err = os.MkdirTemp("", "recorder-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(w.folder) }()
	if w.recorder, err = buildRecorder(w.folder); err != nil {
		return err
	}
	if err := moveToCameraCore(); err != nil {
		return err
	}
	return work(w)
}

// trial is one program at work on cameras of its own.
type trial struct {
	*subject
	setup   setup
	cameras *cameras
}

// begin returns once the program has warmed up. The caller must end the trial.
func (w *workshop) begin(ctx context.Context, program string, count int, b behaviour, s setup) (_ *trial, err error) {
	t := &trial{subject: &subject{}}
	if t.cameras, err = startCameras(w.clip, b); err != nil {
		return nil, err
	}
	s.recorder, s.work, s.urls = w.recorder, filepath.Join(w.folder, "trial"), t.cameras.urls(count)
	t.setup = s
	running, err := start(program, s)
	if err == nil {
		// ffmpeg's processes start slowly on one core, and the recorder spaces its connections out.
		wait := warmUp + time.Duration(count)*5*time.Millisecond
		if t.subject = running; program == "ffmpeg" {
			wait *= 3
		}
		err = pause(ctx, wait)
	}
	if err != nil {
		t.end()
		return nil, err
	}
	return t, nil
}

// finishRecording has the cameras hang up, and stops the program once it has had time to read all that they sent.
func (t *trial) finishRecording(ctx context.Context) error {
	t.cameras.silent.Store(true)
	defer t.stop()
	return pause(ctx, 2*time.Second)
}

func (t *trial) end() {
	t.stop()
	t.cameras.close()
	_ = os.RemoveAll(t.setup.work)
	syscall.Sync() // or the next trial would pay for this one
}

// usage is what a program took during one measurement.
type usage struct {
	cpuPercent, memoryMiB float64

	// busyPercent is by core, and includes what the kernel does in the background.
	busyPercent [2]float64

	// sentShare is how much of their schedule the cameras could send.
	sentShare float64
}

func (t *trial) sample(ctx context.Context, length time.Duration) (u usage, err error) {
	started, cpu, sent := time.Now(), t.cpu(), t.cameras.pictures.Load()
	idleBefore, totalBefore := coreTicks()
	for time.Since(started) < length {
		if err := pause(ctx, time.Second); err != nil {
			return u, err
		}
		u.memoryMiB = max(u.memoryMiB, t.memoryMiB())
	}
	elapsed := time.Since(started).Seconds()
	u.cpuPercent = 100 * (t.cpu() - cpu).Seconds() / elapsed
	u.sentShare = float64(t.cameras.pictures.Load()-sent) / elapsed / framesPerSecond / float64(len(t.setup.urls))
	idle, total := coreTicks()
	for core := range idle {
		u.busyPercent[core] = 100 - 100*(idle[core]-idleBefore[core])/(total[core]-totalBefore[core])
	}
	return u, nil
}

// check fails if the figures are those of a lighter load than was asked for.
func (u usage) check() error {
	if u.sentShare < 0.97 {
		return fmt.Errorf("only %.0f%% of the pictures could be sent; the program's core was %.0f%% busy, and the cameras' %.0f%%",
			100*u.sentShare, u.busyPercent[subjectCore], u.busyPercent[cameraCore])
	}
	return nil
}

// column picks one figure from each run.
func column[T any](runs []T, pick func(T) float64) (values []float64) {
	for _, run := range runs {
		values = append(values, pick(run))
	}
	return values
}
