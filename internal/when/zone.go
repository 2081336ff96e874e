package when

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
)

var offsetPattern = regexp.MustCompile(`^(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?$`)

// locate finds the instant at which clocks showed reading, which is held in UTC. They are the clocks of
// zone if that is an offset, or else those of place, where zone may pick between summer and winter time.
func locate(reading time.Time, zone string, place *time.Location) (time.Time, error) {
	if zone == "z" || zone == "utc" || zone == "gmt" {
		return reading, nil
	}
	if m := offsetPattern.FindStringSubmatch(zone); m != nil {
		if number(m[2]) > 23 || number(m[3]) > 59 {
			return time.Time{}, errors.New("has an impossible offset from UTC")
		}
		offset := time.Duration(number(m[2]))*time.Hour + time.Duration(number(m[3]))*time.Minute
		if m[1] == "-" {
			offset = -offset
		}
		return reading.Add(-offset), nil
	}
	instants := instantsShowing(reading, place)
	if len(instants) == 0 {
		jump := jumpOver(reading, place)
		_, offsetBefore := jump.Add(-time.Second).Zone()
		return time.Time{}, fmt.Errorf("does not exist in local time: the clocks went forward from %s to %s; choose a time outside that",
			jump.In(time.FixedZone("", offsetBefore)).Format("15:04"), jump.Format("15:04"))
	}
	if zone != "" {
		instants = slices.DeleteFunc(instants, func(t time.Time) bool { return !strings.EqualFold(t.Format("MST"), zone) })
	}
	switch len(instants) {
	case 0:
		return time.Time{}, errors.New("names a zone that is not the local one on that day; write an offset such as +01:00, or UTC")
	case 1:
		return instants[0], nil
	}
	return time.Time{}, fmt.Errorf("is ambiguous: it comes twice because the clocks go back; write %s for the first or %s for the second",
		instants[0].Format(time.RFC3339Nano), instants[1].Format(time.RFC3339Nano))
}

// instantsShowing returns, earliest first, the zero, one or two instants at which the clocks of place show reading.
func instantsShowing(reading time.Time, place *time.Location) []time.Time {
	var instants []time.Time
	for _, distance := range []time.Duration{-units.Day, 0, units.Day} {
		offset := offsetAt(reading.Add(distance), place)
		candidate := reading.Add(-offset).In(place)
		if offsetAt(candidate, place) == offset && !slices.ContainsFunc(instants, candidate.Equal) {
			instants = append(instants, candidate)
		}
	}
	return instants
}

// jumpOver returns the instant at which the clocks of place skipped reading.
func jumpOver(reading time.Time, place *time.Location) time.Time {
	afterJump := reading.Add(-offsetAt(reading.Add(-units.Day), place)).In(place)
	jump, _ := afterJump.ZoneBounds()
	return jump
}

// startOfDay is never ambiguous, even where the clocks change at midnight.
func startOfDay(midnight time.Time, place *time.Location) time.Time {
	if instants := instantsShowing(midnight, place); len(instants) > 0 {
		return instants[0]
	}
	return jumpOver(midnight, place)
}

func offsetAt(instant time.Time, place *time.Location) time.Duration {
	_, seconds := instant.In(place).Zone()
	return time.Duration(seconds) * time.Second
}
