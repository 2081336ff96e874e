package schedule

import (
	"errors"
	"fmt"
	"time"
)

// Parse reads days with their times, such as "Mon-Fri 18:00-07:00", "Sat-Sun", "weekdays 6pm-7am" or "Fri 18:00-Mon 07:00".
// Days alone are whole days, and times alone are for every day. An end before the start is on the next day.
func Parse(text string) (Schedule, error) {
	words, err := split(text)
	if err != nil {
		return Schedule{}, err
	}
	p := parser{words: words}
	for len(p.words) > 0 {
		if p.startsWith(comma) || p.startsWith(semicolon) {
			p.take(1)
		} else if err := p.readGroup(); err != nil {
			return Schedule{}, err
		}
	}
	if len(p.windows) == 0 {
		return Schedule{}, errors.New(`it names no day and no time; write it like "Mon-Fri 18:00-07:00"`)
	}
	return newSchedule(p.windows), nil
}

type parser struct {
	words   []word // those not yet read
	windows []window
}

// startsWith reports whether the next words are of these kinds.
func (p *parser) startsWith(kinds ...kind) bool {
	for i, k := range kinds {
		if i >= len(p.words) || p.words[i].kind != k {
			return false
		}
	}
	return true
}

func (p *parser) take(count int) []word {
	taken := p.words[:count]
	p.words = p.words[count:]
	return taken
}

func (p *parser) skipCommas() {
	for p.startsWith(comma) {
		p.take(1)
	}
}

func (p *parser) atStretchOfDays() bool {
	return p.startsWith(oneDay, timeOfDay, dash, oneDay, timeOfDay)
}

// readGroup reads some days and the times that belong to them, in either order.
func (p *parser) readGroup() error {
	if p.atStretchOfDays() {
		return p.readStretchOfDays()
	}
	days := p.readDays()
	hours, err := p.readHours()
	if err != nil {
		return err
	}
	if days == nil {
		days = p.readDays()
	}
	switch {
	case p.startsWith(dash):
		return fmt.Errorf(`%q must stand between two days or two times, as in "Mon-Fri 18:00-07:00"`, p.words[0].text)
	case days == nil:
		days = everyDay.days
	case hours == nil:
		hours = []window{{0, day}}
	}
	for _, d := range days {
		for _, w := range hours {
			midnight := time.Duration(d) * day
			p.windows = append(p.windows, window{midnight + w.from, midnight + w.to})
		}
	}
	return nil
}

// readStretchOfDays reads the form "Fri 18:00-Mon 07:00".
func (p *parser) readStretchOfDays() error {
	w := p.take(5)
	if err := checkHalves(w[1], w[4]); err != nil {
		return err
	}
	from, to := time.Duration(w[0].days[0])*day+w[1].clock, time.Duration(w[3].days[0])*day+w[4].clock
	if w[1].text == "midnight" || w[4].text == "midnight" {
		return errors.New("midnight may be the start or the end of that day; write 00:00 or 24:00")
	}
	length := (to - from + week) % week
	if length == 0 {
		return errors.New("it ends when it begins; to record always, leave the schedule out")
	}
	p.windows = append(p.windows, window{from, from + length})
	return nil
}

func (p *parser) readDays() (days []int) {
	for !p.atStretchOfDays() {
		switch {
		case p.startsWith(oneDay, dash, oneDay):
			w := p.take(3)
			first, last := w[0].days[0], w[2].days[0]
			for i := range (last-first+7)%7 + 1 {
				days = append(days, (first+i)%7)
			}
		case p.startsWith(oneDay), p.startsWith(someDays):
			days = append(days, p.take(1)[0].days...)
		default:
			return days
		}
		p.skipCommas()
	}
	return days
}

// readHours returns windows that are counted from the start of a day.
func (p *parser) readHours() (hours []window, err error) {
	for p.startsWith(timeOfDay) {
		if !p.startsWith(timeOfDay, dash, timeOfDay) {
			return nil, fmt.Errorf(`the time %q needs an end; write it like "18:00-07:00"`, p.words[0].text)
		}
		w := p.take(3)
		between, err := hoursBetween(w[0], w[2])
		if err != nil {
			return nil, err
		}
		hours = append(hours, between)
		if p.startsWith(comma, timeOfDay) {
			p.take(1)
		}
	}
	return hours, nil
}

func hoursBetween(start, end word) (window, error) {
	w := window{start.clock, end.clock}
	if w.to < w.from {
		w.to += day
	}
	switch {
	case w.from == w.to:
		return w, fmt.Errorf(`"%s-%s" ends when it begins; for a whole day, give the day alone or write "00:00-24:00"`, start.text, end.text)
	case w.to > day && start.lacksHalf && end.lacksHalf:
		// Taken by the 24-hour clock, "9-5" would be twenty hours.
		return w, fmt.Errorf(`"%s-%s" can be read in two ways; add am and pm, or write it like "09:00-17:00"`, start.text, end.text)
	}
	return w, checkHalves(start, end)
}

func checkHalves(start, end word) error {
	if start.lacksHalf && end.hasMeridiem || start.hasMeridiem && end.lacksHalf {
		return fmt.Errorf("only one of %q and %q has am or pm; add it to the other", start.text, end.text)
	}
	return nil
}
