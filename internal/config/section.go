package config

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/recorder/recorder/internal/units"
)

// value is what a key was set to.
type value struct {
	line  int
	kind  unstable.Kind
	text  string
	items []*value
}

// section holds the keys below one header. Its getters report a bad value and return the fallback,
// so that reading goes on and finds the other mistakes.
type section struct {
	*loader
	schema sectionSchema
	line   int
	keys   []string // in the order of the file
	values map[string]*value

	// excused holds keys that have had their message, so that one mistake does not make two.
	excused map[string]bool

	// secretProblems are those of its problems that doWithoutSecrets may forgive.
	secretProblems []Problem
}

func (l *loader) newSection(schema sectionSchema, line int) *section {
	return &section{loader: l, schema: schema, line: line, values: map[string]*value{}, excused: map[string]bool{}}
}

// list yields the sections of a name that repeats.
func (l *loader) list(name string) iter.Seq[*section] {
	return func(yield func(*section) bool) {
		for _, s := range l.sections {
			if s.schema.name == name && (l.gaveUp() || !yield(s)) {
				return
			}
		}
	}
}

// table returns the one section of a name, which is empty if the file has none. "" names the keys above all headers.
func (l *loader) table(name string) *section {
	if i := slices.IndexFunc(l.sections, func(s *section) bool { return s.schema.name == name }); i >= 0 {
		return l.sections[i]
	}
	s := l.newSection(findSchema(name), 1)
	l.sections = append(l.sections, s)
	return s
}

func (s *section) add(key string, v *value) {
	first, repeated := s.values[key]
	if !repeated {
		s.keys, s.values[key] = append(s.keys, key), v
		return
	}
	mend := "remove one"
	if s.schema.repeats {
		mend += ", or begin the next with its own " + s.schema.header() + " line"
	}
	s.report(v.line, fullName(s.schema.name, displayName(key)), "is already set on line %d; %s", first.line, mend)
}

func (s *section) has(key string) bool { return s.values[key] != nil }

func (s *section) excuse(key string) { s.excused[key] = true }

// fail reports a mistake on the key's line, or on the header's if the key is absent.
func (s *section) fail(key, format string, args ...any) {
	line := s.line
	if s.has(key) {
		line = s.values[key].line
	}
	s.report(line, fullName(s.schema.name, displayName(key)), format, args...)
	s.excuse(key)
}

// require returns the text of a key that must be set. example is a valid value.
func (s *section) require(key, example string) (string, bool) {
	if !s.has(key) && !s.excused[key] {
		s.fail(key, "is missing; add %s = %q below %s", key, example, s.schema.header())
	}
	return s.word(key)
}

// oneOf returns the key that is set among keys that exclude each other, or "".
func (s *section) oneOf(keys ...string) string {
	set := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !s.has(key) })
	if len(set) == 0 {
		return ""
	}
	for _, key := range set[1:] {
		s.fail(key, "cannot be used with %s on line %d; keep only one of %s", set[0], s.values[set[0]].line, joinOr(keys))
	}
	return set[0]
}

// text returns a string exactly as written.
func (s *section) text(key string) (string, bool) {
	switch v := s.values[key]; {
	case v == nil:
	case v.kind != unstable.String:
		s.fail(key, `must be text in quotes, as in %s = "..."`, key)
	case strings.Contains(v.text, undecodable):
		s.fail(key, "has a character that is not in UTF-8; save the file as UTF-8")
	case strings.ContainsFunc(v.text, unicode.IsControl):
		s.fail(key, `has a line break or another control character; to keep a backslash, use single quotes, as in 'a\b'`)
	default:
		return v.text, true
	}
	return "", false
}

// word returns a string that must not be empty, without the spaces that pasting leaves around it.
func (s *section) word(key string) (string, bool) {
	text, ok := s.text(key)
	if text = strings.TrimSpace(text); ok && text == "" {
		s.fail(key, "is empty; give it a value")
	}
	return text, text != ""
}

// texts returns a list of strings, for which one string may stand. An empty list is refused, since it may be meant
// as "all" or as "none". example is a valid value, and whenUnset says what leaving the key out does.
func (s *section) texts(key, example, whenUnset string) []string {
	v := s.values[key]
	if v == nil {
		return nil
	}
	items := v.items
	if v.kind != unstable.Array {
		items = []*value{v}
	}
	var texts []string
	for _, item := range items {
		if item.kind != unstable.String {
			s.fail(key, "must be a list of texts in quotes, as in %s = %s", key, example)
			return nil
		}
		texts = append(texts, strings.TrimSpace(item.text))
	}
	if texts == nil {
		s.fail(key, "is empty; write it like %s, or remove it to %s", example, whenUnset)
	}
	return texts
}

func (s *section) choice(key, fallback string, options ...string) string {
	text, ok := s.word(key)
	if !ok {
		return fallback
	}
	if lower := strings.ToLower(text); slices.Contains(options, lower) {
		return lower
	}
	if guess := nearest(text, options); guess != "" {
		s.fail(key, "%s is unknown; did you mean %q? It can be %s", quote(text), guess, joinOr(options))
	} else {
		s.fail(key, "%s is unknown; use %s", quote(text), joinOr(options))
	}
	return fallback
}

func (s *section) boolean(key string, fallback bool) bool {
	v := s.values[key]
	if v != nil && v.kind == unstable.Bool {
		return v.text == "true"
	}
	if v != nil {
		s.fail(key, "must be true or false, without quotes")
	}
	return fallback
}

func (s *section) integer(key string, fallback, least, most int) int {
	if !s.has(key) {
		return fallback
	}
	n, ok := s.values[key].integer(least, most)
	if !ok {
		s.fail(key, "must be a whole number from %d to %d, without quotes", least, most)
		return fallback
	}
	return n
}

func (v *value) integer(least, most int) (int, bool) {
	n, err := strconv.ParseInt(v.text, 0, 32)
	return int(n), v.kind == unstable.Integer && err == nil && int(n) >= least && int(n) <= most
}

// quantity reads a number with a unit. A TOML number goes to parse too, which takes 0 and asks for the unit of any other.
func quantity[T any](s *section, key string, parse func(string) (T, error)) (T, bool) {
	var none T
	v := s.values[key]
	if v == nil {
		return none, false
	}
	text := strings.ReplaceAll(v.text, "_", "")
	if v.kind != unstable.Integer && v.kind != unstable.Float {
		var ok bool
		if text, ok = s.text(key); !ok {
			return none, false
		}
	}
	amount, err := parse(text)
	if err != nil {
		s.fail(key, "%s %v", quote(text), err)
	}
	return amount, err == nil
}

// duration reads a length of time from least to most.
func (s *section) duration(key string, fallback, least, most time.Duration) time.Duration {
	d, ok := quantity(s, key, units.ParseDuration)
	switch {
	case !ok:
		return fallback
	case d < least || d > most:
		s.fail(key, "%s is out of range; choose from %s to %s",
			units.FormatDuration(d), units.FormatDuration(least), units.FormatDuration(most))
		return fallback
	}
	return d
}
