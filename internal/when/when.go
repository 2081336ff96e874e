// Package when reads times as people type them.
//
// It is written by hand because the libraries guess: at 01/02/2026, at the hour that comes twice in
// autumn and at the one that spring skips. A wrong guess exports the wrong footage, so those get a message.
package when

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
)

const (
	maxTextLength = 100

	// Times outside these years are typing slips, and would overflow a count of nanoseconds.
	firstYear, lastYear = 1970, 2200
)

var errNotUnderstood = errors.New(`is not a time; write it like "2026-12-20 14:30", "2026-12-20T14:30:00Z", ` +
	`"14:30", "yesterday 14:30", "-10m" or "now"`)

var (
	bareNumber = regexp.MustCompile(`^\d+(\.\d+)?$`)

	// The groups are the date (before T, or before a space), hour, minute, second, fraction, half of the day and zone.
	clockPattern = regexp.MustCompile(
		`^(?:(.*?\d)[t_]|(.*?),? (?:at )?)??(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?)? ?(am|pm)? ?([a-z]{1,5}|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?$`)

	// Times in file names have no colons: 20261220T143000.000Z and 2026-12-20T14-30-00.000Z.
	stampPattern = regexp.MustCompile(`^(\d{4})-?(\d\d)-?(\d\d)[t_](\d\d)-?(\d\d)-?(\d\d)(?:[.-](\d{3}))?(z?)$`)
)

// Parse reads text as an instant. now anchors relative times, and place is the zone of a time that names none.
// A date alone is the start of that day, and a time alone is today's.
func Parse(text string, now time.Time, place *time.Location) (time.Time, error) {
	if len(text) > maxTextLength {
		return time.Time{}, fmt.Errorf("a text of %d bytes %w", len(text), errNotUnderstood)
	}
	instant, err := parse(normalize(text), now.In(place))
	if err == nil && (instant.Before(time.Unix(0, 0).Add(-units.Day)) || instant.Year() > lastYear) {
		err = fmt.Errorf("is not between the years %d and %d", firstYear, lastYear)
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("%q %w", text, err)
	}
	return instant.In(place), nil
}

// LacksDay reports whether text is a time of day alone, which Parse takes to be today's.
func LacksDay(text string) bool {
	m := matchClock(normalize(text))
	return m != nil && m[1]+m[2] == ""
}

// matchClock returns the groups of clockPattern, or nil. An hour needs minutes, or am or pm.
func matchClock(text string) []string {
	if m := clockPattern.FindStringSubmatch(text); m != nil && m[4]+m[7] != "" {
		return m
	}
	return nil
}

// normalize undoes what word processors and chat programs do to spaces and minus signs.
func normalize(text string) string {
	text = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u2011", "-").Replace(strings.ToLower(text))
	text = strings.Join(strings.Fields(text), " ")
	if m := stampPattern.FindStringSubmatch(text); m != nil {
		return fmt.Sprintf("%s-%s-%s %s:%s:%s.%s0%s", m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8])
	}
	return text
}

func parse(text string, now time.Time) (time.Time, error) {
	switch text {
	case "":
		return time.Time{}, errNotUnderstood
	case "now":
		return now, nil
	}
	if seconds, found := strings.CutPrefix(text, "@"); found {
		unix, err := strconv.ParseUint(seconds, 10, 40)
		if errors.Is(err, strconv.ErrRange) {
			return time.Time{}, errors.New("is too large for seconds since 1970; if it is milliseconds, drop the last three digits")
		} else if err != nil {
			return time.Time{}, errors.New("is not a whole number of seconds since 1970")
		}
		return time.Unix(int64(unix), 0), nil
	}
	if length, sign := cutRelative(text); sign != 0 {
		distance, err := units.ParseDuration(length)
		return now.Add(time.Duration(sign) * distance), err
	}
	if bareNumber.MatchString(text) {
		return time.Time{}, fmt.Errorf(`is a bare number; write a time such as "14:30", a date such as "2026-12-20", `+
			`"-%[1]sm" for minutes ago, or "@%[1]s" for seconds since 1970`, text)
	}
	if _, err := units.ParseDuration(text); err == nil {
		return time.Time{}, fmt.Errorf(`has no direction; write "-%[1]s" for the past or "+%[1]s" for the future`, text)
	}
	return parseAbsolute(text, now)
}

// cutRelative finds the length and direction of "-10m", "now+1h", "10 minutes ago" or "in 2d". The sign is 0 for other text.
func cutRelative(text string) (length string, sign int) {
	if length, found := strings.CutSuffix(text, " ago"); found {
		return length, -1
	}
	if length, found := strings.CutPrefix(text, "in "); found {
		return length, 1
	}
	text = strings.TrimSpace(strings.TrimPrefix(text, "now"))
	if length, found := strings.CutPrefix(text, "-"); found {
		return length, -1
	}
	if length, found := strings.CutPrefix(text, "+"); found {
		return length, 1
	}
	return "", 0
}

func parseAbsolute(text string, now time.Time) (time.Time, error) {
	m := matchClock(text)
	if m == nil {
		day, err := parseDate(text, now)
		if err != nil {
			return time.Time{}, err
		}
		return startOfDay(day, now.Location()), nil
	}
	day, err := parseDate(m[1]+m[2], now)
	if err != nil {
		return time.Time{}, err
	}
	sinceMidnight, err := parseClock(number(m[3]), number(m[4]), number(m[5]), m[6], m[7])
	if err != nil {
		return time.Time{}, err
	}
	return locate(day.Add(sinceMidnight), m[8], now.Location())
}

func parseClock(hour, minute, second int, fraction, half string) (time.Duration, error) {
	if half != "" {
		if hour < 1 || hour > 12 {
			return 0, errors.New("has am or pm with an hour that is not from 1 to 12")
		}
		hour %= 12
		if half == "pm" {
			hour += 12
		}
	}
	nanoseconds := number((fraction + "000000000")[:9])
	clock := time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute +
		time.Duration(second)*time.Second + time.Duration(nanoseconds)
	if clock > units.Day || minute > 59 || second > 59 { // 24:00 is the end of the day
		return 0, errors.New("is not a time of day between 00:00 and 24:00")
	}
	return clock, nil
}

// number reads digits that a pattern has matched. No digits are 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
