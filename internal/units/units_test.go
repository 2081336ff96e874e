package units

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func checkValues[T comparable](t *testing.T, parse func(string) (T, error), cases map[string]T) {
	t.Helper()
	for text, want := range cases {
		if got, err := parse(text); got != want || err != nil {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
}

func checkRefusals[T any](t *testing.T, parse func(string) (T, error), cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q = %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func TestDurationsAreReadAsPeopleWriteThem(t *testing.T) {
	checkValues(t, ParseDuration, map[string]time.Duration{
		"30d": 720 * time.Hour, "1h30m": 90 * time.Minute, " 1 h  30 min ": 90 * time.Minute, "1.5h": 90 * time.Minute,
		"30\u00a0Days": 720 * time.Hour, "2w": 336 * time.Hour, "1y": 8760 * time.Hour, "24H": 24 * time.Hour,
		".5s": 500 * time.Millisecond, "250ms": 250 * time.Millisecond, "0": 0, "0s": 0, "5m0s": 5 * time.Minute,
	})
}

func TestUnclearDurationsAreRefusedWithTheMend(t *testing.T) {
	checkRefusals(t, ParseDuration, map[string]string{
		"30": `"30s", "30m", "30h" or "30d"`, "1h30": `"30m"`, "6M": "minutes or months", "6 months": "write days",
		"1,5h": "comma", "-5s": "negative", "": "empty", "1:30": "not understood", "5 parsecs": "unknown unit",
		"30m1h": "largest first", "1h1h": "once", "300y": "too large", "0.0000000001s": "too small",
		"1 000 s": "without a unit", strings.Repeat("9", 200): "too long",
	})
}

func TestSizesCountInThousandsOr1024s(t *testing.T) {
	checkValues(t, ParseSize, map[string]int64{
		"500 GB": 500e9, "500gb": 500e9, "1.5TiB": 1649267441664, "100Gi": 107374182400, "2kB": 2000, "2KiB": 2048,
		"0.125GB": 125e6, "1.5000 GB": 15e8, "12 bytes": 12, "0": 0, "0GB": 0, "8PB": 8e15,
	})
}

func TestUnclearSizesAreRefusedWithTheMend(t *testing.T) {
	checkRefusals(t, ParseSize, map[string]string{
		"500": `"500GB"`, "500G": `"500GB" or "500GiB"`, "1,5TB": "comma", "1.500 GB": "write 1.5000 or 1500",
		"1 500 GB": "one number", "5%": "unknown unit", "10000PB": "too large", "0.1B": "too small", "-1GB": "negative",
	})
}

func TestPercentagesStayBelowAHundred(t *testing.T) {
	checkValues(t, ParsePercent, map[string]float64{"5%": 5, "2.5 %": 2.5, "0%": 0})
	checkRefusals(t, ParsePercent, map[string]string{"100%": "less than", "5": "not a percentage", "5%5%": "not a percentage"})
}

func TestFormatsAreShort(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0: "0s", 30 * Day: "30d", 90 * time.Minute: "1h30m", 2500 * time.Millisecond: "2.5s", -time.Minute: "-1m",
		time.Minute - time.Microsecond: "1m", -time.Microsecond: "0s",
	} {
		if got := FormatDuration(d); got != want {
			t.Errorf("FormatDuration(%v) = %q, want %q", d, got, want)
		}
	}
	for bytes, want := range map[int64]string{
		0: "0 B", 999: "999 B", 1000: "1 kB", 999_600: "1 MB", 15e11: "1.5 TB", 123_456_789: "123 MB", math.MaxInt64: "9.22 EB",
	} {
		if got := FormatSize(bytes); got != want {
			t.Errorf("FormatSize(%d) = %q, want %q", bytes, got, want)
		}
	}
}

func TestSpeltDurationsNameTheirUnit(t *testing.T) {
	for d, want := range map[time.Duration]string{Day: "1 day", 36 * time.Hour: "36 hours", 6 * time.Minute: "6 minutes", 90 * time.Second: "1m30s"} {
		if got := SpellDuration(d); got != want {
			t.Errorf("SpellDuration(%v) = %q, want %q", d, got, want)
		}
	}
}

func TestFormattedDurationsReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := time.Duration(rapid.Int64Range(0, math.MaxInt64/int64(time.Millisecond)).Draw(t, "ms")) * time.Millisecond
		if got, err := ParseDuration(FormatDuration(want)); got != want || err != nil {
			t.Fatalf("%v came back as %v, %v", want, got, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"1h30m", "1.5 TiB", "5%", "0", "2.25s", "1.500GB"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil {
			// The standard library rounds each term on its own.
			if standard, err := time.ParseDuration(text); d < 0 || err == nil && (d-standard).Abs() > time.Microsecond {
				t.Errorf("%q = %v; the standard library says %v", text, d, standard)
			}
		}
		if size, err := ParseSize(text); err == nil && (size < 0 || size == 0 && strings.ContainsAny(text, "123456789")) {
			t.Errorf("%q = %d bytes", text, size)
		}
		if percent, err := ParsePercent(text); err == nil && (percent < 0 || percent >= 100) {
			t.Errorf("%q = %v%%", text, percent)
		}
	})
}

func TestRatesAreReadInBitsOrBytes(t *testing.T) {
	checkValues(t, ParseRate, map[string]int64{
		"20 Mbit/s": 2_500_000, "20Mbps": 2_500_000, "20 mbit": 2_500_000, "800 kbit/s": 100_000, "0.5 Gbit / s": 62_500_000,
		"2 MB/s": 2_000_000, "1MiB/s": 1 << 20, "0": 0, FormatRate(2_500_000): 2_500_000,
	})
	checkRefusals(t, ParseRate, map[string]string{
		"20": "not a rate", "2 MB": "not a rate", "2 M/s": "not a rate", "2 MBps": "not a rate", "2 MB/h": "not understood",
		"20 Mb/s": "bits or bytes", "2 mb/s": "bits or bytes", "1 bit/s": "too small", "-1 MB/s": "negative", "1.500 kbit/s": "thousands",
	})
}
