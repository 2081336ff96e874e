package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxQuotedBytes = 120

	// maxProblems ends the reading of a file, since finding the mend for a problem costs far more than reading a line.
	maxProblems = 100
)

// Problem is one mistake in a configuration file.
type Problem struct {
	Line int

	// Key is the full name, such as "camera.url". It is empty if the mistake is not about one key.
	Key string

	// Text says what is wrong and how to mend it. It never holds a secret.
	Text string
}

// Error lists the mistakes in a file, in the order of their lines.
type Error struct {
	File     string
	Problems []Problem

	// HasMore says that reading stopped early, because there are more problems than those listed.
	HasMore bool
}

func newError(file string, problems []Problem) *Error {
	listed := problems[:min(len(problems), maxProblems)]
	slices.SortStableFunc(listed, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return &Error{File: file, Problems: listed, HasMore: len(problems) > len(listed)}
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

// gaveUp reports whether there are more problems than will be listed. Every loop over the file's content ends then.
func (l *loader) gaveUp() bool { return len(l.problems) > maxProblems }

// quote shows the value of a key that is no secret, unless an address with a login may have been pasted there.
func quote(value string) string {
	if mayHoldLogin(value) || len(value) > maxQuotedBytes {
		return "the value"
	}
	return strconv.Quote(value)
}

// mayHoldLogin matches an address, a user before a host, and key=value as in a query, percent-encoded or not.
var mayHoldLogin = regexp.MustCompile(`(?i)://|@|=|%(25)*3d`).MatchString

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
