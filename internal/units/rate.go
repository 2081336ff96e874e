package units

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

const rateExamples = `"20 Mbit/s" or "2 MB/s"`

var (
	perSecond = regexp.MustCompile(`(?i)\s*/\s*s(ec)?\s*$`)
	bitUnit   = regexp.MustCompile(`^([kKmMgG]?)(?:(?i:bits?)|bps)$`)
)

// ParseRate reads a rate such as "20 Mbit/s", "20 Mbps", "2 MB/s" or "0", and returns bytes a second.
func ParseRate(text string) (int64, error) {
	amount := perSecond.ReplaceAllString(text, "")
	terms, err := splitTerms(amount, rateExamples)
	if err != nil || isBareZero(terms) {
		return 0, err
	}
	t := terms[0]
	bits := bitUnit.FindStringSubmatch(t.unit)
	_, unknown := sizeUnit(t)
	switch {
	case len(terms) > 1, bits == nil && (amount == text || unknown != nil):
		return 0, errors.New("is not a rate; write it like " + rateExamples)
	case bits == nil && strings.HasSuffix(t.unit, "b"):
		return 0, fmt.Errorf(`could count bits or bytes; write it like "%[1]s Mbit/s" or "%[1]s MB/s"`, t.digits)
	case bits == nil:
		return ParseSize(amount)
	}
	size, err := ParseSize(t.digits + bits[1] + "B")
	if err != nil {
		return 0, err
	}
	return toInt64(big.NewRat(size, 8))
}

// FormatRate writes bytes a second in bits, as uplinks are sold: "20 Mbit/s".
func FormatRate(bytesPerSecond int64) string {
	return strings.TrimSuffix(FormatSize(8*bytesPerSecond), "B") + "bit/s"
}
