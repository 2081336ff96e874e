package when

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"
)

// It is 16:00 in Berlin.
var now = time.Date(2026, 12, 20, 15, 0, 0, 0, time.UTC)

func zone(t testing.TB, name string) *time.Location {
	t.Helper()
	place, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return place
}

func checkTimes(t *testing.T, place string, now time.Time, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		got, err := Parse(text, now, zone(t, place))
		if err != nil || got.UTC().Format(time.RFC3339Nano) != want {
			t.Errorf("%q = %v, %v; want %s", text, got.UTC(), err, want)
		}
	}
}

func TestTimesAreReadAsPeopleTypeThem(t *testing.T) {
	const halfPastTwo = "2026-12-20T13:30:00Z"
	cases := map[string]string{
		"now": "2026-12-20T15:00:00Z", "today": "2026-12-19T23:00:00Z", "Yesterday": "2026-12-18T23:00:00Z",
		"2026-12-20": "2026-12-19T23:00:00Z", "yesterday 14:30": "2026-12-19T13:30:00Z",
		"yesterday at 2pm": "2026-12-19T13:00:00Z", "tomorrow 9:05": "2026-12-21T08:05:00Z",
		"12am": "2026-12-19T23:00:00Z", "12:15 PM": "2026-12-20T11:15:00Z", "24:00": "2026-12-20T23:00:00Z",
		"2026-07-01 14:30": "2026-07-01T12:30:00Z", "14:30:05,25": "2026-12-20T13:30:05.25Z",
		"2026-12-20T13:30:00.123456789Z": "2026-12-20T13:30:00.123456789Z", "20261220T133000.250Z": "2026-12-20T13:30:00.25Z",
		"+2d": "2026-12-22T15:00:00Z", "in 1 hour": "2026-12-20T16:00:00Z", "05/05/2026": "2026-05-04T22:00:00Z",
	}
	for _, text := range []string{
		"2026-12-20T13:30:00Z", "2026-12-20t13:30:00z", "2026-12-20T14:30:00+01:00", "2026-12-20 08:30:00 -0500",
		"2026-12-20T19:00+05:30", "2026-12-20 14:30", "2026-12-20T14:30", " 2026-12-20\u00a0 14:30 ", "2026/12/20 14:30",
		"20.12.2026 14:30", "12/20/2026, 2:30 PM", "20 Dec 2026 14:30", "December 20, 2026 at 2:30\u202fpm",
		"14:30", "2:30pm", "13:30 UTC", "14:30 CET", "15:30 UTC+2", "2026-12-20T13-30-00.000Z", "20261220T143000", "@1797773400",
		"-1h30m", "\u221290m", "now-90m", "now - 1.5h", "90 minutes ago",
	} {
		cases[text] = halfPastTwo
	}
	checkTimes(t, "Europe/Berlin", now, cases)
}

func TestUnclearTimesGetAMessage(t *testing.T) {
	for text, want := range map[string]string{
		"2026-10-25 02:30": "2026-10-25T02:30:00+02:00 for the first or 2026-10-25T02:30:00+01:00 for the second",
		"2026-03-29 02:30": "went forward from 02:00 to 03:00",
		"01/02/2026 14:30": "2026-02-01 for 1 February or 2026-01-02 for 2 January",
		"1.2.2026":         "ambiguous", "12/20/26": "year-month-day", "14.30": "bare number", "1430": "bare number",
		"2026-02-30": "not a day", "13/13/2026": "not a day", "25:00": "not a time of day", "14:60": "not a time of day",
		"13pm": "1 to 12", "10m": `"-10m"`, "-10": "without a unit", "14:30 EST": "offset", "14:30+25:00": "impossible offset",
		"": "not a time", "teatime": "not a time", "yesterday 14": "not a time", "0001-01-01": "between the years",
		"+250y": "between the years", "@-5": "whole number", "2026-12-20T14:30:00 01:00": "not a time",
	} {
		if got, err := Parse(text, now, zone(t, "Europe/Berlin")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q = %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func TestDaysOnWhichTheClocksChange(t *testing.T) {
	checkTimes(t, "Europe/Berlin", time.Date(2026, 10, 25, 12, 0, 0, 0, time.UTC), map[string]string{
		"02:30 CEST": "2026-10-25T00:30:00Z", "02:30 CET": "2026-10-25T01:30:00Z",
		"01:59": "2026-10-24T23:59:00Z", "03:00": "2026-10-25T02:00:00Z", "yesterday 13:00": "2026-10-24T11:00:00Z",
	})
	// Havana skips midnight in spring and has it twice in autumn.
	checkTimes(t, "America/Havana", now, map[string]string{
		"2026-03-08": "2026-03-08T05:00:00Z", "2026-11-01": "2026-11-01T04:00:00Z",
	})
}

func TestTodayIsTheLocalDay(t *testing.T) {
	checkTimes(t, "Pacific/Auckland", now, map[string]string{"03:00": "2026-12-20T14:00:00Z"})
}

func TestALocalTimeIsRightOrRefusedAsRepeated(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		place := zone(t, rapid.SampledFrom([]string{"Europe/Berlin", "America/Havana", "Australia/Lord_Howe"}).Draw(r, "zone"))
		change, _ := time.Unix(rapid.Int64Range(1.2e9, 1.9e9).Draw(r, "season"), 0).In(place).ZoneBounds()
		want := change.Add(time.Duration(rapid.IntRange(-7200, 7200).Draw(r, "seconds")) * time.Second)
		got, err := Parse(want.Format(time.DateTime), now, place)
		if err == nil && !got.Equal(want) || err != nil && !strings.Contains(err.Error(), want.Format(time.RFC3339)) {
			r.Fatalf("%v came back as %v, %v", want, got, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"2026-12-20T14:30:00.5+01:00", "yesterday 2:30pm", "-10m", "20.12.2026", "@5", "20261220T133000Z"} {
		f.Add(seed)
	}
	berlin := zone(f, "Europe/Berlin")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Parse(text, now, berlin)
		if err != nil {
			return
		}
		if standard, err := time.Parse(time.RFC3339, text); err == nil && !standard.Equal(got) {
			t.Errorf("%q = %v; RFC 3339 says %v", text, got, standard)
		}
		if again, err := Parse(got.Format(time.RFC3339Nano), now, berlin); err != nil || !again.Equal(got) {
			t.Errorf("%q = %v, which reads back as %v, %v", text, got, again, err)
		}
	})
}
