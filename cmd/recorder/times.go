package main

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/internal/when"
)

// parseRange reads --from and --to against the same instant. One that is left out is the zero time.
func parseRange(fromText, toText string) (from, to time.Time, err error) {
	now := time.Now()
	if from, err = parseTime("--from", fromText, now); err != nil {
		return from, to, err
	}
	if to, err = parseTime("--to", toText, now); err != nil {
		return from, to, err
	}
	switch {
	case from.IsZero() || to.IsZero():
	case to.Sub(from) > units.Day && when.LacksDay(toText):
		err = usageError{fmt.Errorf(`--to %q is ambiguous, since --from is on an earlier day; write "%s %[1]s" or "today %[1]s"`,
			toText, from.Format(time.DateOnly))}
	case !to.After(from):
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
	if err := checkZone(os.Getenv("TZ"), time.Local); err != nil {
		return time.Time{}, err
	}
	instant, err := when.Parse(text, now, time.Local)
	if err != nil {
		return instant, usageError{fmt.Errorf("%s %w", flag, err)}
	}
	return instant, nil
}

// checkZone exists because Go takes a zone that it cannot find for UTC, without a word.
func checkZone(asked string, loaded *time.Location) error {
	if loaded.String() == "UTC" && !slices.Contains([]string{"", "UTC", ":UTC", "UTC0", "GMT0"}, asked) {
		return fmt.Errorf(`TZ is %q, which is not a known time zone; set it to a name such as "Europe/Berlin"`, asked)
	}
	return nil
}

var (
	timeFlags     = []string{"--from", "--to", "--expires"}
	looksLikeFlag = regexp.MustCompile(`^--?[a-zA-Z]|^--$`).MatchString
)

// joinTimes attaches to each time flag the words that follow it, so that --from -10m is not two flags
// and --from 2026-12-20 14:30 needs no quotes. No command with such a flag takes other arguments.
func joinTimes(args []string) []string {
	var joined []string
	for i, arg := range args {
		previous := ""
		if i > 0 {
			previous = joined[len(joined)-1]
		}
		switch flag, _, hasValue := strings.Cut(previous, "="); {
		case !slices.Contains(timeFlags, flag) || looksLikeFlag(arg):
			joined = append(joined, arg)
		case hasValue:
			joined[len(joined)-1] += " " + arg
		default:
			joined[len(joined)-1] += "=" + arg
		}
	}
	return joined
}
