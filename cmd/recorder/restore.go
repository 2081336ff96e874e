package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

type restoreCommand struct {
	configFlag
	Camera string `placeholder:"NAME" help:"Only this camera."`
	From   string `placeholder:"TIME" help:"Only from this time, such as \"2026-12-20 14:30\", \"yesterday\" or \"-10m\"."`
	To     string `placeholder:"TIME" help:"Only up to this time."`
}

func (c restoreCommand) Run(ctx context.Context, terminal *console) error {
	from, to, err := parseRange(c.From, c.To)
	if err != nil {
		return err
	}
	stored, err := c.openForRestoring(terminal)
	if err != nil {
		return err
	}
	cameras, err := stored.selectCameras(c.Camera)
	if err != nil {
		return err
	}
	plan, err := stored.PlanRestoration(ctx, stored.backup, cameras, from, to)
	if err != nil {
		return fmt.Errorf("cannot read the backup: %w", err)
	}
	if err := checkRoom(stored, cameras, plan.Segments); err != nil {
		return err
	}
	for _, camera := range cameras {
		defer stored.Pin(camera, from, to)()
	}
	bar := newProgress(terminal, "Restoring")
	fmt.Fprintf(terminal.err, "Restoring %s (%s).\n", count(len(plan.Segments), "segment"), units.FormatSize(plan.Bytes))
	done, err := plan.Run(ctx, bar.set)
	bar.clear()
	for _, camera := range cameras {
		if own := segmentsOf(camera, plan.Segments[:done.Segments]); len(own) > 0 {
			stored.audit(terminal, "restore", logging.Footage(camera, own[0].Start, own[len(own)-1].End), zap.Int("segments", len(own)))
			warnOfLimits(terminal, stored, camera, own[0])
		}
	}
	if err != nil {
		return fmt.Errorf("%w; %s arrived, and the same command goes on from there", err, count(done.Segments, "segment"))
	}
	fmt.Fprintf(terminal.out, "Restored %s (%s), %s and %s.\n",
		count(done.Segments, "segment"), units.FormatSize(done.Bytes), count(done.Events, "event"), count(done.Holds, "hold"))
	if done.Damaged > 0 {
		return fmt.Errorf(`the checksums fail in %s; "recorder verify --repair" keeps everything that plays`, count(done.Damaged, "segment"))
	}
	return nil
}

// openForRestoring makes the storage folder if it is missing, as the recorder does.
func (c restoreCommand) openForRestoring(terminal *console) (footage, error) {
	settings, err := c.loadWith(config.LoadWithoutSecrets)
	if err != nil {
		return footage{}, err
	}
	if err := newFootage(nil, settings).needBackup(); err != nil {
		return footage{}, err
	}
	if _, err := os.Stat(settings.Storage.Path); errors.Is(err, fs.ErrNotExist) && !settings.Storage.RequireVolume {
		if err := os.MkdirAll(settings.Storage.Path, 0o750); err != nil {
			return footage{}, err
		}
		fmt.Fprintf(terminal.err, "Made the storage folder %s. If the recorder runs as another user, give it to that user afterwards.\n", settings.Storage.Path)
	}
	archive, err := openArchive(settings.Storage)
	return newFootage(archive, settings), err
}

func segmentsOf(camera string, segments []storage.Segment) []storage.Segment {
	return slices.DeleteFunc(slices.Clone(segments), func(s storage.Segment) bool { return s.Camera != camera })
}

// checkRoom keeps a restore from making a running recorder delete other footage for space.
func checkRoom(stored footage, cameras []string, segments []storage.Segment) error {
	disks, err := stored.Disks(cameras, stored.settings.Storage.Retention)
	for _, disk := range disks {
		var needed int64
		for _, segment := range segments {
			if slices.Contains(disk.Cameras, segment.Camera) {
				needed += segment.Bytes
			}
		}
		if room := max(0, disk.FreeBytes-disk.MinFreeBytes); needed > room && disk.TotalBytes > 0 {
			return fmt.Errorf(`the footage takes %s, and the disk of %s has room for %s above min_free; choose a shorter range, or use "recorder export", which reads the backup directly`,
				units.FormatSize(needed), disk.Path, units.FormatSize(room))
		}
	}
	return err
}

// warnOfLimits takes the oldest segment that was restored.
func warnOfLimits(terminal *console, stored footage, camera string, oldest storage.Segment) {
	limits := stored.settings.Storage.Retention
	maxAge := limits.MaxAge
	if own := limits.Cameras[camera].MaxAge; own > 0 {
		maxAge = own
	}
	if maxAge > 0 && time.Since(oldest.End) > maxAge || limits.MaxSize+limits.Cameras[camera].MaxSize > 0 {
		fmt.Fprintf(terminal.err, "warning: the limits apply to the restored footage of %s too, and the recorder may delete it at once unless it is held; see \"recorder hold add\"\n", camera)
	}
}
