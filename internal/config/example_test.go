package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const examplePath = "../../config.example.toml"

// keysIn collects "section.key" from the lines of a file, by one pattern for headers and one for keys.
func keysIn(t *testing.T, path, headerPattern, keyPattern string) []string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	header, key := regexp.MustCompile(headerPattern), regexp.MustCompile(keyPattern)
	var section string
	var keys []string
	for _, line := range strings.Split(string(text), "\n") {
		if m := header.FindStringSubmatch(line); m != nil {
			section = m[1]
		} else if m := key.FindStringSubmatch(line); m != nil && section != "" {
			keys = append(keys, fullName(section, m[1]))
		}
	}
	slices.Sort(keys)
	return keys
}

func TestTheExampleAndTheManualHaveExactlyTheRealKeys(t *testing.T) {
	var want []string
	for _, s := range schema {
		for _, key := range s.keys {
			want = append(want, fullName(s.name, key))
		}
	}
	slices.Sort(want)
	checkEqual(t, keysIn(t, examplePath, `^(?:# )?\[+([a-z.]+)\]+$`, `^(?:# )?(\w+) = `), want)
	checkEqual(t, keysIn(t, "../../docs/configuration.md", "^## (?:`\\[+([a-z.]+)\\]+`$)?", "^\\| `(\\w+)` \\|"), want)
}

func TestTheExampleShowsTheDefaultsAndDialsNothing(t *testing.T) {
	got, err := Load(examplePath)
	if err != nil {
		t.Fatal(err)
	}
	want := mustLoad(t, t.TempDir(), "[storage]\npath = '/var/lib/recorder'")
	got.Files, want.Files = nil, nil
	checkEqual(t, got, want)
}

func TestEveryKeyInTheSchemaIsRead(t *testing.T) {
	for _, s := range schema {
		for _, key := range s.keys {
			l := &loader{folder: "/config"}
			l.read([]byte(s.header() + "\n" + key + " = 2026-12-20\n")) // no key takes a date
			if !slices.ContainsFunc(l.problems, func(p Problem) bool { return p.Line == 2 && p.Key == fullName(s.name, key) }) {
				t.Errorf("%s %s is ignored: %v", s.header(), key, l.problems)
			}
		}
	}
}
