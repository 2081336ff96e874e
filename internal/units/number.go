// Package units reads and writes durations, sizes and percentages as people spell them.
//
// It is written by hand because time.ParseDuration knows no days, and the size libraries guess at
// "500" and "500G". These values decide what is deleted, so whatever has two readings is refused.
// Errors say how to mend the text and quote nothing of it but its numbers.
package units

import (
	"errors"
	"math/big"
	"regexp"
	"strings"
	"unicode"
)

// maxTextLength keeps the exact arithmetic cheap.
const maxTextLength = 100

var termPattern = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+) ?([\pL%]*) ?`)

// term is one number with its unit, such as the "30m" of "1h30m".
type term struct {
	digits string
	number *big.Rat
	unit   string
}

// splitTerms cuts text into terms. examples completes the sentence "write it like ...".
func splitTerms(text, examples string) ([]term, error) {
	text = strings.Join(strings.FieldsFunc(text, unicode.IsSpace), " ")
	switch {
	case text == "":
		return nil, errors.New("is empty; write it like " + examples)
	case len(text) > maxTextLength:
		return nil, errors.New("is too long; write it like " + examples)
	case strings.HasPrefix(text, "-"):
		return nil, errors.New("is negative; write it like " + examples)
	case strings.Contains(text, ","):
		return nil, errors.New("has a comma, which could mark decimals or thousands; write 1.5 or 1500")
	}
	var terms []term
	for text != "" {
		match := termPattern.FindStringSubmatch(text)
		if match == nil {
			return nil, errors.New("is not understood; write it like " + examples)
		}
		number, _ := new(big.Rat).SetString(match[1])
		terms = append(terms, term{digits: match[1], number: number, unit: match[2]})
		text = text[len(match[0]):]
	}
	return terms, nil
}

// isBareZero reports whether terms is just 0, the one number that needs no unit.
func isBareZero(terms []term) bool {
	return len(terms) == 1 && terms[0].unit == "" && terms[0].number.Sign() == 0
}

// toInt64 rounds down. It refuses to round to 0, which usually means "no limit".
func toInt64(value *big.Rat) (int64, error) {
	whole := new(big.Int).Quo(value.Num(), value.Denom())
	switch {
	case !whole.IsInt64():
		return 0, errors.New("is too large")
	case whole.Sign() == 0 && value.Sign() != 0:
		return 0, errors.New("is too small")
	}
	return whole.Int64(), nil
}

func (t term) times(factor int64) *big.Rat {
	return new(big.Rat).Mul(t.number, new(big.Rat).SetInt64(factor))
}
