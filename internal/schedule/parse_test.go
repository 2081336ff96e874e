package schedule

import (
	"reflect"
	"strings"
	"testing"
)

const weeknights = "Mon 18:00-Tue 07:00, Tue 18:00-Wed 07:00, Wed 18:00-Thu 07:00, Thu 18:00-Fri 07:00, Fri 18:00-Sat 07:00"

// spellings has, for each meaning, ways in which people type it.
var spellings = map[string][]string{
	weeknights: {
		"Mon-Fri 18:00-07:00", "weekdays 6pm-7am", "monday to friday from 6 PM until 7 a.m.", "MON – FRI: 18.00 — 7.00", "Mo-Fr 18h-7h",
		"18:00-07:00 Mon-Fri", "6:00pm to 7:00am on weekdays", "Mon..Fri 1800-0700", "Mon,Tues,Weds,Thurs & Fri 18-7", "Mon-Fri, 18:00-07:00",
		"Ｍｏｎ－Ｆｒｉ\u00a0１８：００～０７：００", "every weekday 18:00-7am", "Mon.-Fri. 18h00-07h00",
	},
	"Sat 00:00-Sun 24:00":              {"Sat-Sun", "weekends", "Weekend", "Saturdays and Sundays", "sat sun", "Sat/Sun all day", "Sa-Su 00:00-24:00"},
	"Fri 00:00-Mon 24:00":              {"Fri-Mon"},
	"Fri 18:00-Mon 07:00":              {"Fri 18:00-Mon 07:00", "friday 6pm to monday 7am", "Fri 18:00-24:00; Sat-Sun; Mon 0:00-7:00"},
	"Sun 22:00-Mon 06:00":              {"Sun 22:00-6:00", "Sunday 10pm-6am"},
	"Wed 12:00-24:00":                  {"Wed noon-midnight", "Wed 12pm-12am", "Wed 12:00-00:00", "Wed 12-24"},
	"Wed 00:00-12:00":                  {"Wed midnight to noon", "Wed 12am-12pm"},
	"Thu 00:00-06:00":                  {"Wed 24:00-06:00"},
	"Tue 09:00-17:00":                  {"Tue 9-17", "Tue 9am-5pm", "Tue 9:00-13:00, 12:00-17:00"},
	"Tue 08:00:15-08:00:45":            {"Tue 8:00:15-8:00:45"},
	"Mon 08:00-12:00, Mon 13:00-17:30": {"Mon 8-12, 13-17:30", "Mon 8am-noon and 1pm-5:30pm"},
	"Mon 08:00-09:00, Sat 00:00-24:00": {"Mon 8:00-9:00, Sat", "Mon 8:00-9:00 Sat"},
	"Mon 10:00-Mon 09:00":              {"Mon 10:00-Mon 09:00"},
	"always":                           {"daily", "every day", "24/7", "always", "Mon-Sun", "00:00-24:00", "weekdays, weekends", "6:00-18:00, 18:00-6:00"},
}

func mustParse(t testing.TB, text string) Schedule {
	t.Helper()
	s, err := Parse(text)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return s
}

func TestDaysAndTimesAreReadAsPeopleTypeThem(t *testing.T) {
	for want, texts := range spellings {
		for _, text := range texts {
			if got := mustParse(t, text).String(); got != want {
				t.Errorf("%q is %s, want %s", text, got, want)
			}
		}
	}
	for _, text := range []string{"daily 22:00-6:00", "22:00-06:00", "10pm-6am every day"} {
		if got, want := mustParse(t, text), mustParse(t, "Mon-Sun 22:00-06:00"); !reflect.DeepEqual(got, want) {
			t.Errorf("%q is %s, want %s", text, got, want)
		}
	}
}

func TestAMistakeIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "no day and no time",
		" , ":                    "no day and no time",
		"Mnday":                  `"mnday" is neither a day nor a time`,
		"S-T":                    `"s" is neither`,
		"Mon sunset-sunrise":     `"sunset" is neither`,
		"Mon 8:00-9:00 UTC":      `"utc" is neither`,
		"0 18 * * 1-5":           `"*" is neither`,
		"Mon 18:00":              `"18:00" needs an end`,
		"Mon 18:00-":             `"18:00" needs an end`,
		"Mon 18:00-Tue":          `"18:00" needs an end`,
		"Mon-":                   "between two days or two times",
		"weekdays-Sun":           "between two days or two times",
		"8:00-9:00-10:00":        "between two days or two times",
		"Mon 18:00-25:00":        "the latest is 24:00",
		"Mon 18:00-24:01":        "the latest is 24:00",
		"Mon 18:60-19:00":        "up to 59",
		"Mon 18:0-19:00":         `"18:0" is not a time`,
		"Mon 13pm-2pm":           "from 1 to 12",
		"Mon 7:00-7:00":          "ends when it begins",
		"Mon 24:00-0:00":         "ends when it begins",
		"Mon 7:00-Mon 7:00":      "ends when it begins",
		"Mon 9:00-5:30":          "two ways",
		"Mon 9-5":                "two ways",
		"Mon 6-7pm":              "only one of",
		"Mon 9am-5:30":           "only one of",
		"Fri 6pm - Sun midnight": "write 00:00 or 24:00",
	} {
		if got, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, %v; want %s", text, got, err, want)
		}
	}
}

func FuzzWhatIsSpelledOutReadsBack(f *testing.F) {
	for _, texts := range spellings {
		for _, text := range texts {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil && !reflect.DeepEqual(mustParse(t, s.String()), s) {
			t.Errorf("%q is %s, which reads back as %s", text, s, mustParse(t, s.String()))
		}
	})
}
