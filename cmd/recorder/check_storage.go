package main

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

// checkStorage prints the disks, and returns what the configuration would do to the footage that is there.
// A storage folder that cannot be opened is no fault here: the check may run on another machine, or as another user.
func checkStorage(out io.Writer, settings *config.Config) (warnings []string, _ error) {
	archive, err := storage.OpenArchive(settings.Storage.Path)
	if err != nil {
		return nil, nil
	}
	limits := settings.Storage.Retention
	cameras, _ := footage{Archive: archive, all: storage.Merge(archive), settings: settings}.cameras() // those of the configuration are there even so
	disks, _ := archive.Disks(cameras, limits)                                                         // PreviewPrune meets the same error
	if len(disks) > 0 {
		fmt.Fprintln(out)
		rows := newTable(out)
		rows.row("DISK OF", "SIZE", "FREE", "KEEP FREE", "CAMERAS")
		for _, d := range disks {
			rows.row(d.Path, units.FormatSize(d.TotalBytes), units.FormatSize(d.FreeBytes), units.FormatSize(d.MinFreeBytes), strconv.Itoa(len(d.Cameras)))
			if d.TotalBytes > 0 && d.MinFreeBytes >= d.TotalBytes {
				warnings = append(warnings, fmt.Sprintf("min_free is more than the whole disk of %s", d.Path))
			}
		}
		if err := rows.flush(); err != nil {
			return nil, err
		}
	}
	for _, camera := range cameras {
		// A range that holds no footage shows only what is wrong with the folder itself.
		if listing, _ := archive.List(context.Background(), camera, time.Unix(1, 0), time.Unix(2, 0)); len(listing.Unreadable) > 0 {
			warnings = append(warnings, listing.Unreadable[0].String())
		}
	}
	losses, err := archive.PreviewPrune(limits)
	if err != nil {
		warnings = append(warnings, fmt.Sprintf("cannot tell what the limits would delete: %v", err))
	}
	for _, loss := range losses {
		switch text := "these limits would delete " + status.DescribeLoss(loss); {
		case loss.Waits:
			warnings = append(warnings, text+`; the recorder waits an hour first, and "recorder prune" deletes it at once`)
		case loss.IsMost():
			warnings = append(warnings, text)
		}
	}
	return warnings, nil
}
