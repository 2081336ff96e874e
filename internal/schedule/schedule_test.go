package schedule

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func noonIn(t *testing.T, zone, date string) time.Time {
	t.Helper()
	place, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	noon, err := time.ParseInLocation(time.DateTime, date+" 12:00:00", place)
	if err != nil {
		t.Fatal(err)
	}
	return noon
}

func TestChangesAcrossMidnightAndChangesOfTheClocks(t *testing.T) {
	for _, c := range []struct{ name, zone, date, schedule, want string }{
		{"Friday's night ends on Saturday", "UTC", "2026-12-25", "Mon-Fri 18:00-07:00", "Fri 18:00 +0000, Sat 07:00 +0000, Mon 18:00 +0000"},
		{"across the end of the week", "Asia/Kolkata", "2026-12-27", "Sun 22:00-06:00", "Sun 22:00 +0530, Mon 06:00 +0530, Sun 22:00 +0530"},
		{"a short night", "Europe/Berlin", "2026-03-28", "22:00-06:00", "Sat 22:00 +0100, Sun 06:00 +0200"},
		{"a long night", "Europe/Berlin", "2026-10-24", "22:00-06:00", "Sat 22:00 +0200, Sun 06:00 +0100"},
		{"a start that is skipped", "America/New_York", "2026-03-07", "02:30-05:00", "Sun 03:00 -0400, Sun 05:00 -0400"},
		{"an end that is skipped", "America/New_York", "2026-03-07", "23:00-02:30", "Sat 23:00 -0500, Sun 03:00 -0400"},
		{"a window that is skipped", "Europe/London", "2026-03-28", "01:10-01:50", "Mon 01:10 +0100, Mon 01:50 +0100"},
		{
			"an end that comes twice", "America/New_York", "2026-10-31", "23:00-01:30",
			"Sat 23:00 -0400, Sun 01:30 -0400, Sun 01:00 -0500, Sun 01:30 -0500",
		},
		{"an end as the clocks go back", "Europe/Berlin", "2026-10-24", "22:00-03:00", "Sat 22:00 +0200, Sun 03:00 +0100"},
		{"half an hour forward", "Australia/Lord_Howe", "2026-10-03", "02:15-04:00", "Sun 02:30 +1100, Sun 04:00 +1100"},
		{"a day without a midnight", "America/Santiago", "2026-09-05", "Sun", "Sun 01:00 -0300, Mon 00:00 -0300"},
		{"a day of 25 hours", "America/Santiago", "2026-04-04", "Sat", "Sun 00:00 -0400, Sat 00:00 -0400"},
		{"a day that is skipped", "Pacific/Apia", "2011-12-29", "Fri-Sat", "Sat 00:00 +1400, Sun 00:00 +1400"},
	} {
		s, at := mustParse(t, c.schedule), noonIn(t, c.zone, c.date)
		var got []string
		for range strings.Count(c.want, ",") + 1 {
			at = s.NextChange(at)
			got = append(got, at.Format("Mon 15:04 -0700"))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q, want %s", c.name, got, c.want)
		}
	}
}

func TestEveryQuarterHourOfAYearFollowsTheLocalClock(t *testing.T) {
	s := mustParse(t, "Mon-Fri 18:00-07:00").Union(mustParse(t, "Sun 02:30-23:15"))
	isWanted := func(at time.Time) bool {
		clock, weekday := at.Format("15:04"), at.Weekday()
		return clock >= "18:00" && weekday >= time.Monday && weekday <= time.Friday || clock < "07:00" && weekday >= time.Tuesday ||
			weekday == time.Sunday && clock >= "02:30" && clock < "23:15"
	}
	for _, zone := range []string{"Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Africa/Casablanca", "Asia/Kathmandu"} {
		// A leap year beyond the zones' tables, where the changes come from rules.
		at := noonIn(t, zone, "2040-01-02")
		last, next := s.LastChange(at), s.NextChange(at)
		for ; at.Year() < 2041 || at.Day() < 5; at = at.Add(15 * time.Minute) {
			if changed := isWanted(at) != isWanted(at.Add(-time.Second)); s.Contains(at) != isWanted(at) || changed != at.Equal(next) {
				t.Fatalf("%s at %v: contains %v, next change %v", zone, at, s.Contains(at), next)
			} else if changed {
				if got := s.LastChange(at.Add(-time.Second)); !got.Equal(last) {
					t.Fatalf("%s before %v: last change %v, want %v", zone, at, got, last)
				}
				last, next = at, s.NextChange(at)
			}
		}
	}
}

func TestNoScheduleHoldsAllTimes(t *testing.T) {
	always, now := Schedule{}, time.Now()
	if !always.Contains(now) || !always.NextChange(now).IsZero() || !always.LastChange(now).IsZero() || !mustParse(t, "Mon").Union(always).IsAlways() {
		t.Error("the zero schedule leaves something out")
	}
}
