package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const maxQuotedBytes = 120

// Problem is one mistake in a configuration file.
type Problem struct {
	Line int

	// Key is the full name, such as "camera.url". It is empty if the mistake is not about one key.
	Key string

	// Text says what is wrong and how to mend it. It never holds a secret.
	Text string
}

// Error lists every mistake in a file, in the order of their lines.
type Error struct {
	File     string
	Problems []Problem
}

func newError(file string, problems []Problem) *Error {
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return &Error{File: file, Problems: problems}
}

// Error gives a line per problem, in the file:line form that editors follow.
func (e *Error) Error() string {
	lines := make([]string, len(e.Problems))
	for i, problem := range e.Problems {
		text := problem.Text
		if problem.Key != "" {
			text = problem.Key + ": " + text
		}
		lines[i] = fmt.Sprintf("%s:%d: %s", e.File, problem.Line, text)
	}
	return strings.Join(lines, "\n")
}

func (l *loader) report(line int, key, format string, args ...any) {
	l.problems = append(l.problems, Problem{Line: line, Key: key, Text: fmt.Sprintf(format, args...)})
}

// quote shows the value of a key that is no secret, unless an address with a login may have been pasted there.
func quote(value string) string {
	if mayHoldLogin(value) || len(value) > maxQuotedBytes {
		return "the value"
	}
	return strconv.Quote(value)
}

func mayHoldLogin(text string) bool {
	return strings.Contains(text, "@") || strings.Contains(text, "://")
}

// displayName makes the name of a key or section fit for a one-line message.
func displayName(name string) string {
	if mayHoldLogin(name) || len(name) > maxQuotedBytes {
		return "..."
	}
	return strings.Trim(strconv.Quote(name), `"`)
}

// joinOr lists words as "a, b or c".
func joinOr(words []string) string {
	if len(words) == 1 {
		return words[0]
	}
	return strings.Join(words[:len(words)-1], ", ") + " or " + words[len(words)-1]
}
