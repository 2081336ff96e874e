//go:build linux

// Command bench measures the recorder beside other programs, on simulated cameras on loopback.
// Run it from the project's root, on an idle machine with at least two cores, ffmpeg and taskset:
//
//	go run ./bench --help
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"syscall"

	"github.com/alecthomas/kong"
	"golang.org/x/sys/unix"
)

// The program under test has one core to itself, and the cameras have another.
const (
	subjectCore = 0
	cameraCore  = 1
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var commands struct {
		Compare  compareCommand  `cmd:"" default:"withargs" help:"CPU, memory and lost frames of each program in turn."`
		Features featuresCommand `cmd:"" help:"What events and live viewers add to recording."`
		Backup   backupCommand   `cmd:"" help:"What a gigabyte costs to back up, to a folder and to S3. Needs Ceph's gateway."`
		Disk     diskCommand     `cmd:"" help:"The requests that recording makes of a disk. Needs root."`
		Soak     soakCommand     `cmd:"" help:"Record for long with everything switched on, and cameras that hang up."`
		Floor    floorCommand    `cmd:"" hidden:""`
	}
	command := kong.Parse(&commands, kong.Name("bench"), kong.BindTo(ctx, (*context.Context)(nil)))
	command.FatalIfErrorf(checkPositive(command.Flags()))
	err := command.Run()
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	command.FatalIfErrorf(err)
}

// checkPositive refuses counts and lengths with which there is nothing to measure.
func checkPositive(flags []*kong.Flag) error {
	for _, flag := range flags {
		counts, _ := flag.Target.Interface().([]int)
		if flag.Target.CanInt() && flag.Target.Int() <= 0 || len(counts) > 0 && slices.Min(counts) <= 0 {
			return fmt.Errorf("--%s must be above 0", flag.Name)
		}
	}
	return nil
}

// moveToCameraCore pins every thread. Later ones inherit it.
func moveToCameraCore() error {
	var cores unix.CPUSet
	cores.Set(cameraCore)
	threads, err := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		if err := unix.SchedSetaffinity(id, &cores); err != nil {
			return fmt.Errorf("the benchmark needs cores %d and %d: %w", subjectCore, cameraCore, err)
		}
	}
	return err
}
