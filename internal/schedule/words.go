package schedule

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

type kind int

const (
	oneDay   kind = iota
	someDays      // such as "weekends"
	timeOfDay
	dash
	comma
	semicolon // unlike a comma, it also ends a list of days
)

// word is one part of an entry, with the text from which it was read.
type word struct {
	kind kind
	text string

	days []int // counted from Monday

	clock       time.Duration
	hasMeridiem bool // am or pm
	lacksHalf   bool // may be meant as pm, as "6" and "6:30" may, but not "06:30" or "18"
}

var (
	everyDay = word{kind: someDays, days: []int{0, 1, 2, 3, 4, 5, 6}}
	weekdays = word{kind: someDays, days: []int{0, 1, 2, 3, 4}}
	weekend  = word{kind: someDays, days: []int{5, 6}}

	// fixedWords are looked up without a final s.
	fixedWords = map[string]word{
		"daily": everyDay, "everyday": everyDay, "day": everyDay, "alway": everyDay, "24/7": everyDay,
		"weekday": weekdays, "workday": weekdays, "weekend": weekend,
		"noon": {kind: timeOfDay, clock: 12 * time.Hour}, "midday": {kind: timeOfDay, clock: 12 * time.Hour}, "midnight": {kind: timeOfDay},
		"-": {kind: dash}, "..": {kind: dash}, "to": {kind: dash}, "through": {kind: dash}, "thru": {kind: dash}, "until": {kind: dash}, "till": {kind: dash},
		",": {kind: comma}, ";": {kind: semicolon}, "&": {kind: comma}, "+": {kind: comma}, "/": {kind: comma}, "and": {kind: comma},
	}

	fillers = regexp.MustCompile(`^(all[ -]day|from|on|at|every|each|[:.])$`)
	dashes  = regexp.MustCompile(`[\p{Pd}−~]+`)

	wordPattern = regexp.MustCompile(`24/7|all[ -]day|\d+(?:[:.h]\d+)*(?: *[ap]\.?m\b\.?|h\b)?|\pL+|\.\.|\S`)
	timePattern = regexp.MustCompile(`^(\d\d?)(?:[:.h]?(\d\d)(?::(\d\d))?)?h? *(?:([ap])\.?m\.?)?$`)
)

func split(text string) ([]word, error) {
	var words []word
	text = dashes.ReplaceAllString(strings.ToLower(norm.NFKC.String(text)), "-")
	for _, part := range wordPattern.FindAllString(text, -1) {
		if fillers.MatchString(part) {
			continue
		}
		w, err := readWord(part)
		if err != nil {
			return nil, err
		}
		w.text = part
		words = append(words, w)
	}
	return words, nil
}

func readWord(text string) (word, error) {
	singular := strings.TrimSuffix(text, "s")
	if w, found := fixedWords[singular]; found {
		return w, nil
	}
	if text[0] >= '0' && text[0] <= '9' {
		return readTime(text)
	}
	for i := range 7 {
		if name := strings.ToLower(time.Weekday((i + 1) % 7).String()); len(singular) >= 2 && strings.HasPrefix(name, singular) {
			return word{kind: oneDay, days: []int{i}}, nil
		}
	}
	return word{}, fmt.Errorf(`%q is neither a day nor a time; write days like "Mon-Fri", "Sat,Sun", "weekdays" or "daily", and times like "18:00-07:00" or "6pm-7am"`, text)
}

func readTime(text string) (word, error) {
	m := timePattern.FindStringSubmatch(text)
	if m == nil {
		return word{}, fmt.Errorf(`%q is not a time of day; write it like "18:30" or "6:30pm"`, text)
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(cmp.Or(digits, "0")) // the pattern took only digits
		return n
	}
	hour, minute, second := number(m[1]), number(m[2]), number(m[3])
	w := word{kind: timeOfDay, hasMeridiem: m[4] != ""}
	switch {
	case minute > 59 || second > 59:
		return word{}, fmt.Errorf("%q is not a time of day; minutes and seconds go up to 59", text)
	case w.hasMeridiem && (hour < 1 || hour > 12):
		return word{}, fmt.Errorf("%q is not a time of day; with am or pm, hours go from 1 to 12", text)
	case clock(hour, minute, second) > day:
		return word{}, fmt.Errorf("%q is not a time of day; the latest is 24:00, and an end before the start is on the next day", text)
	case m[4] == "a":
		hour %= 12
	case m[4] == "p":
		hour = hour%12 + 12
	default:
		w.lacksHalf = text[0] != '0' && hour <= 12
	}
	w.clock = clock(hour, minute, second)
	return w, nil
}
