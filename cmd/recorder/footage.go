package main

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/when"
	"github.com/recorder/recorder/pkg/storage"
)

// footage is the storage folder of a configuration, as the tools see it beside a running recorder.
type footage struct {
	*storage.Archive
	settings *config.Config
}

func (f configFlag) openFootage() (footage, error) {
	settings, err := f.loadWith(config.LoadWithoutSecrets)
	if err != nil {
		return footage{}, err
	}
	archive, err := storage.OpenArchive(settings.Storage.Path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("the storage folder %s does not exist: nothing has been recorded yet, or its disk is not mounted", settings.Storage.Path)
	}
	return footage{archive, settings}, err
}

// cameras returns those that are configured and those that only have footage left, in order.
func (f footage) cameras() ([]string, error) {
	names, err := f.Cameras()
	for _, camera := range f.settings.Cameras {
		names = append(names, camera.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// findCamera returns the camera's name as it is stored.
func (f footage) findCamera(name string) (string, error) {
	names, err := f.cameras()
	switch composed := norm.NFC.String(name); {
	case slices.Contains(names, composed):
		return composed, nil
	case err != nil:
		return "", err
	case len(names) == 0:
		return "", fmt.Errorf("there is no camera %q: none is configured, and %s holds no footage", name, f.settings.Storage.Path)
	}
	return "", fmt.Errorf("there is no camera %q; the cameras are: %s", name, strings.Join(names, ", "))
}

// parseRange reads --from and --to against the same instant. One that is left out is the zero time.
func parseRange(fromText, toText string) (from, to time.Time, err error) {
	now := time.Now()
	if from, err = parseTime("--from", fromText, now); err != nil {
		return from, to, err
	}
	if to, err = parseTime("--to", toText, now); err != nil {
		return from, to, err
	}
	if !from.IsZero() && !to.IsZero() && !to.After(from) {
		err = usageError{fmt.Errorf("--to (%s) must be after --from (%s)", formatTime(to), formatTime(from))}
	}
	return from, to, err
}

// parseClosedRange also refuses an empty value, which is what a script's unset variable gives.
func parseClosedRange(fromText, toText string) (from, to time.Time, err error) {
	if fromText == "" || toText == "" {
		return from, to, usageError{errors.New("--from and --to must not be empty")}
	}
	return parseRange(fromText, toText)
}

func parseTime(flag, text string, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	instant, err := when.Parse(text, now, time.Local)
	if err != nil {
		return instant, usageError{fmt.Errorf("%s %w", flag, err)}
	}
	return instant, nil
}

var gapExplanations = map[string]string{
	"":               "reason unknown",
	"stopped":        "recording was stopped",
	"crash":          "the recorder crashed or lost power",
	"reconnected":    "the camera was reconnected",
	"closed":         "the camera closed the connection",
	"stalled":        "the camera stopped sending",
	"no_frames":      "the camera sent no frames",
	"unreachable":    "the camera could not be reached",
	"unauthorized":   "the camera refused the login",
	"protocol":       "the camera sent something unusable",
	"disk_full":      "the disk was full",
	"write_error":    "the disk could not be written",
	"queue_overflow": "the disk was too slow",
	"clock_step":     "the system clock was set",
	"damaged":        "damaged on disk",
	"retention":      "deleted by retention",
}

// explainGap gives the label, which is the one in metrics and JSON, and what it means.
func explainGap(gap storage.Gap) string {
	explanation, known := gapExplanations[gap.Reason]
	if !known || gap.Reason == "" {
		return gap.Reason + explanation
	}
	return gap.Reason + ": " + explanation
}
