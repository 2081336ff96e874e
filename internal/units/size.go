package units

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	sizeExamples = `"500GB" or "1.5TiB"`
	sizePrefixes = "KMGTP"
)

// In much of the world "1.500" is fifteen hundred.
var thousandsPattern = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)

// ParseSize reads a number of bytes such as "500 GB" (powers of 1000), "1.5TiB" (powers of 1024) or "0".
func ParseSize(text string) (int64, error) {
	terms, err := splitTerms(text, sizeExamples)
	if err != nil || isBareZero(terms) {
		return 0, err
	}
	if len(terms) > 1 {
		return 0, errors.New("must be one number and one unit, like " + sizeExamples)
	}
	t := terms[0]
	unit, err := sizeUnit(t)
	if err != nil {
		return 0, err
	}
	if thousandsPattern.MatchString(t.digits) {
		return 0, fmt.Errorf("has a point that could mark decimals or thousands; write %s0 or %s",
			t.digits, strings.Replace(t.digits, ".", "", 1))
	}
	return toInt64(t.times(unit))
}

func sizeUnit(t term) (int64, error) {
	unit := strings.ToUpper(t.unit)
	switch unit {
	case "":
		return 0, fmt.Errorf(`has no unit; write "%[1]sMB", "%[1]sGB" or "%[1]sTB"`, t.digits)
	case "B", "BYTE", "BYTES":
		return 1, nil
	}
	decimal, binary := int64(1), int64(1)
	for _, prefix := range strings.Split(sizePrefixes, "") {
		decimal, binary = decimal*1000, binary*1024
		switch unit {
		case prefix + "B":
			return decimal, nil
		case prefix + "IB", prefix + "I":
			return binary, nil
		case prefix:
			return 0, fmt.Errorf(`could count in 1000s or in 1024s; write "%[1]s%[2]sB" or "%[1]s%[2]siB"`, t.digits, prefix)
		}
	}
	return 0, errors.New("has an unknown unit; use B, kB, MB, GB, TB, PB or KiB, MiB, GiB, TiB, PiB")
}

// ParsePercent reads a share such as "5%" and returns 5. It is at least 0 and less than 100.
func ParsePercent(text string) (float64, error) {
	terms, err := splitTerms(text, `"5%"`)
	if err != nil {
		return 0, err
	}
	if len(terms) > 1 || terms[0].unit != "%" {
		return 0, errors.New(`is not a percentage; write it like "5%"`)
	}
	percent, _ := terms[0].number.Float64()
	if percent >= 100 {
		return 0, errors.New("must be less than 100%")
	}
	return percent, nil
}

// FormatSize writes bytes to three figures in powers of 1000, as disks are sold: "1.5 TB".
func FormatSize(bytes int64) string {
	value, unit := float64(bytes), "B"
	for _, larger := range []string{"kB", "MB", "GB", "TB", "PB", "EB"} {
		if value < 999.5 {
			break
		}
		value, unit = value/1000, larger
	}
	return strconv.FormatFloat(value, 'g', 3, 64) + " " + unit
}
