package config

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

var (
	assignmentPattern = regexp.MustCompile(`^[\s\p{Z}]*([a-z0-9_]+)[\s\p{Z}]*([=:]?)[\s\p{Z}]*(.*)$`)
	beginsExpression  = regexp.MustCompile(`^(\[\[?[a-z.]+\]|[a-z0-9_]+\s*=)`).MatchString
)

// diagnose words the mend for a line that is not valid TOML. Any part of such a line may be a password, and
// the parser's message may show a character of it, so neither is repeated. Only a key that we know is named.
func diagnose(line, parserMessage string) (key, mend string) {
	var separator, rest string
	if m := assignmentPattern.FindStringSubmatch(line); m != nil && homesOf(m[1]) != nil {
		key, separator, rest = m[1], m[2], m[3]
	} else if _, after, found := strings.Cut(line, "="); found {
		separator, rest = "=", strings.TrimSpace(after)
	}
	example := key
	if key == "" {
		example = "key"
	}
	switch {
	case strings.Contains(parserMessage, "not terminated by"):
		return key, "the text that begins with three quotes is never closed; close it, or use one quote at each end"
	case strings.IndexAny(rest, "[{") == 0 && (key == "" || key == "shards"):
		return key, "the list or table is malformed; separate its items with commas and close it, as in [0, 1]"
	case strings.HasPrefix(rest, "[") && (key == "schedule" || key == "cameras"):
		return key, `the list is malformed; put each item in plain quotes, separate them with commas and close it, as in ["a", "b"]`
	case strings.Contains(parserMessage, "in comment"):
		return key, "the comment has a control character; remove it"
	case strings.HasPrefix(line, "```"):
		return "", "this is a Markdown fence, pasted along with the text; remove the line"
	case strings.HasPrefix(line, ";"), strings.HasPrefix(line, "//"):
		return "", "a comment begins with #"
	case separator != "=":
		return key, fmt.Sprintf(`this line is not TOML; write a setting as %s = "value", and begin a comment with #`, example)
	case strings.IndexAny(rest, "“”„‘’«»") == 0:
		return key, `has typographic quotes; retype them as plain " quotes`
	case rest == "" || rest[0] == '#':
		return key, fmt.Sprintf(`has no value; write %s = "value", or remove the line`, example)
	case strings.Contains(parserMessage, "escape"):
		return key, `has a backslash, which is special between double quotes; use single quotes, as in 'a\b'`
	case strings.ContainsFunc(line, isOddSpace):
		return key, "has an invisible character, such as a no-break space; retype the line"
	case strings.Contains(parserMessage, "after key"), strings.Contains(parserMessage, "start of key"):
		return key, "the key is malformed; keys have only letters, digits and _, as in max_age"
	}
	return key, diagnoseValue(example, rest)
}

func diagnoseValue(key, value string) string {
	switch first := value[:1]; {
	case first != `"` && first != "'":
		if key == "audio" || key == "require_volume" {
			return "write true or false, in lower case"
		}
		return fmt.Sprintf(`put the value in quotes, as in %s = "..."`, key)
	case strings.Count(value, first) == 1:
		return fmt.Sprintf("the closing %s is missing; add it on the same line", first)
	}
	return `has more text after the closing quote; remove that, or if the value contains a ", put it in 'single quotes'`
}

func isOddSpace(r rune) bool { return r != '\t' && !unicode.IsPrint(r) }
