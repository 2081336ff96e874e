package units

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// Day is always 24 hours, also when the clocks change.
const Day = 24 * time.Hour

const durationExamples = `"30s", "5m", "1h30m" or "30d"`

var durationUnits = []struct {
	name   string
	length time.Duration
}{{"day", Day}, {"hour", time.Hour}, {"minute", time.Minute}}

// ParseDuration reads a length of time such as "30d", "1h30m", "1.5 hours" or "0".
func ParseDuration(text string) (time.Duration, error) {
	terms, err := splitTerms(text, durationExamples)
	if err != nil || isBareZero(terms) {
		return 0, err
	}
	sum, previous := new(big.Rat), time.Duration(math.MaxInt64)
	for _, t := range terms {
		unit, err := durationUnit(t)
		if err != nil {
			return 0, err
		}
		if unit >= previous {
			return 0, errors.New(`must name each unit once, the largest first, as in "1h30m"`)
		}
		sum.Add(sum, t.times(int64(unit)))
		previous = unit
	}
	nanoseconds, err := toInt64(sum)
	return time.Duration(nanoseconds), err
}

func durationUnit(t term) (time.Duration, error) {
	if t.unit == "M" {
		return 0, fmt.Errorf(`could mean minutes or months; write "%sm" for minutes, or days such as "30d"`, t.digits)
	}
	switch strings.ToLower(t.unit) {
	case "":
		return 0, fmt.Errorf(`has a number without a unit; write "%[1]ss", "%[1]sm", "%[1]sh" or "%[1]sd"`, t.digits)
	case "ms", "msec", "millisecond", "milliseconds":
		return time.Millisecond, nil
	case "s", "sec", "secs", "second", "seconds":
		return time.Second, nil
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute, nil
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour, nil
	case "d", "day", "days":
		return Day, nil
	case "w", "wk", "week", "weeks":
		return 7 * Day, nil
	case "y", "yr", "year", "years":
		return 365 * Day, nil
	case "mo", "mon", "month", "months":
		return 0, errors.New(`counts months, which differ in length; write days, such as "30d"`)
	}
	return 0, errors.New("has an unknown unit; use ms, s, m, h, d, w or y")
}

// FormatDuration writes d to the millisecond, in a form that ParseDuration reads: "30d", "1h30m", "2.5s".
func FormatDuration(d time.Duration) string {
	var text strings.Builder
	if d < 0 {
		text.WriteByte('-')
	}
	d = d.Abs().Round(time.Millisecond)
	if d == 0 {
		return "0s"
	}
	for _, unit := range durationUnits {
		if d >= unit.length {
			text.WriteString(strconv.FormatInt(int64(d/unit.length), 10) + unit.name[:1])
			d %= unit.length
		}
	}
	if d > 0 {
		text.WriteString(strconv.FormatFloat(float64(d.Milliseconds())/1000, 'f', -1, 64) + "s")
	}
	return text.String()
}

// SpellDuration names the unit, for places where "6m" could be taken for months: "6 minutes", "30 days".
func SpellDuration(d time.Duration) string {
	for _, unit := range durationUnits {
		switch {
		case d == unit.length:
			return "1 " + unit.name
		case d%unit.length == 0:
			return fmt.Sprintf("%d %ss", d/unit.length, unit.name)
		}
	}
	return FormatDuration(d)
}
