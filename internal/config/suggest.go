package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// nearest returns the candidate that word was probably meant to be, or "".
func nearest(word string, candidates []string) string {
	if len(word) > maxQuotedBytes {
		return ""
	}
	lower := strings.ToLower(word)
	if synonym := cmp.Or(synonyms[lower], audioCodecSynonyms[lower]); slices.Contains(candidates, synonym) {
		return synonym
	}
	word = withoutStyle(word)
	best, bestDistance := "", min(utf8.RuneCountInString(word)/3, 3)+1
	for _, candidate := range candidates {
		plain := withoutStyle(candidate)
		distance := levenshtein.ComputeDistance(word, plain)
		if distance == 2 && sameLetters(word, plain) {
			distance = 1 // two letters swapped are one slip
		}
		if distance < bestDistance {
			best, bestDistance = candidate, distance
		}
	}
	return best
}

var wordSeparators = strings.NewReplacer("_", "", "-", "", " ", "")

// withoutStyle makes maxAge, max-age and MAX_AGE alike, also in full-width letters.
func withoutStyle(word string) string {
	return wordSeparators.Replace(strings.ToLower(norm.NFKC.String(word)))
}

func sameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]rune(a))), slices.Sorted(slices.Values([]rune(b))))
}

// guessSection finds what an unknown section was meant to be, and words the mend.
func guessSection(name string) (meant sectionSchema, mend string) {
	var names, headers []string
	for _, s := range schema {
		names, headers = append(names, s.name), append(headers, s.header())
	}
	for _, word := range []string{name, "http." + name} {
		if guess := nearest(word, names); guess != "" && strings.Count(guess, ".") == strings.Count(word, ".") {
			return findSchema(guess), fmt.Sprintf("did you mean %s?", findSchema(guess).header())
		}
	}
	if parent, _, nested := strings.Cut(name, "."); nested && nearest(parent, names) == "camera" {
		return sectionSchema{}, `write [[camera]] above each camera, and its name in it as name = "..."`
	}
	return sectionSchema{}, "use " + joinOr(headers)
}

func (l *loader) reportUnknownKeys() {
	for _, s := range l.sections {
		for _, key := range s.keys {
			if !l.gaveUp() && !slices.Contains(s.schema.keys, key) {
				s.fail(key, "%s", s.mendUnknownKey(key))
			}
		}
	}
}

func (s *section) mendUnknownKey(key string) string {
	switch name := s.schema.name; {
	case name == "http.user" && key == "password":
		s.excuse("password_hash")
		return `only a hash is stored; make one with "recorder hash-password" and set password_hash`
	case name == "http.token" && key == "token":
		s.excuse("sha256")
		return `only a hash is stored; use the sha256 line that "recorder new-token" prints, or token_file or token_env`
	case homesOf(key) != nil:
		s.table("storage").excuse(key) // so that a misplaced path is not also missing
		return "is in the wrong section; move it below " + joinOr(homesOf(key))
	}
	if guess := nearest(key, s.schema.keys); guess != "" {
		s.excuse(guess)
		return fmt.Sprintf("unknown key; did you mean %s?", guess)
	}
	var allKeys []string
	for _, other := range schema {
		allKeys = append(allKeys, other.keys...)
	}
	if guess := nearest(key, allKeys); guess != "" {
		return fmt.Sprintf("unknown key; did you mean %s, below %s?", guess, joinOr(homesOf(guess)))
	}
	if s.schema.name == "" {
		return "unknown key; remove it, or move it below the header of its section, such as [storage]"
	}
	return fmt.Sprintf("unknown key; %s takes %s", s.schema.header(), joinOr(s.schema.keys))
}
