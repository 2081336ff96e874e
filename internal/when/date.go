package when

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
)

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$`)
	yearLast  = regexp.MustCompile(`^(\d\d?)[-/.](\d\d?)[-/.](\d{4})$`)
	shortDate = regexp.MustCompile(`^\d\d?[-/.]\d\d?([-/.]\d{0,2})?$`)

	errNoSuchDay = errors.New("is not a day in the calendar")
)

// parseDate returns midnight of the date, as a clock reading held in UTC. No text is today.
func parseDate(text string, now time.Time) (time.Time, error) {
	today := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC)
	switch text {
	case "", "today":
		return today, nil
	case "yesterday":
		return today.AddDate(0, 0, -1), nil
	case "tomorrow":
		return today.AddDate(0, 0, 1), nil
	}
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		return calendarDay(number(m[1]), number(m[2]), number(m[3]))
	}
	if m := yearLast.FindStringSubmatch(text); m != nil {
		return onlyReading(number(m[3]), number(m[1]), number(m[2]))
	}
	if shortDate.MatchString(text) {
		return time.Time{}, fmt.Errorf("is ambiguous; write a date as year-month-day, like %s, and a time with a colon, like 14:30",
			today.Format(time.DateOnly))
	}
	for _, layout := range []string{"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2-Jan-2006"} {
		if day, err := time.Parse(layout, strings.ReplaceAll(text, ",", "")); err == nil {
			return day, nil
		}
	}
	return time.Time{}, errNotUnderstood
}

// onlyReading takes day and month in either order, provided that just one date results.
func onlyReading(year, first, second int) (time.Time, error) {
	dayFirst, dayFirstErr := calendarDay(year, second, first)
	monthFirst, monthFirstErr := calendarDay(year, first, second)
	switch {
	case dayFirstErr != nil:
		return monthFirst, monthFirstErr
	case monthFirstErr != nil || first == second:
		return dayFirst, nil
	}
	return time.Time{}, fmt.Errorf("is ambiguous; write %s for %s or %s for %s",
		dayFirst.Format(time.DateOnly), dayFirst.Format("2 January"),
		monthFirst.Format(time.DateOnly), monthFirst.Format("2 January"))
}

func calendarDay(year, month, day int) (time.Time, error) {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if int(date.Month()) != month || date.Day() != day {
		return time.Time{}, errNoSuchDay
	}
	return date, nil
}
