package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// checkProblems wants exactly one message for each of want, which are the messages' beginnings after the file name.
func checkProblems(t *testing.T, folder, text string, want ...string) {
	t.Helper()
	_, err := loadIn(t, folder, text)
	if _, ok := errors.AsType[*Error](err); !ok {
		t.Errorf("%s\ngave %v, want %q", text, err, want)
		return
	}
	got := strings.Split(err.Error(), "\n")
	matches := len(got) == len(want)
	for i := 0; matches && i < len(want); i++ {
		matches = strings.HasPrefix(got[i], filepath.Join(folder, "config.toml")+":"+want[i])
	}
	if !matches {
		t.Errorf("%s\ngave\n%v\nwant\n%s", text, err, strings.Join(want, "\n"))
	}
}

func checkEachProblem(t *testing.T, prefix string, cases map[string]string) {
	t.Helper()
	folder := t.TempDir()
	for text, want := range cases {
		checkProblems(t, folder, prefix+text+"\n", want)
	}
}

func TestOneRunFindsEveryMistakeInOrder(t *testing.T) {
	checkProblems(t, t.TempDir(), `[storge]
Path = "/footage"
max_age = 30
min_free = 5%
[[camera]]
name = "door"
shards = [0,
  1

[[camera]]
name = "Door"
url = rtsp://camera.example/1
transport = "upd"
`,
		"1: storge: unknown section; did you mean [storage]?",
		"2: storage.Path: unknown key; did you mean path?",
		`3: storage.max_age: "30" has a number without a unit; write "30s", "30m", "30h" or "30d"`,
		"4: storage.min_free: put the value in quotes",
		`5: camera.url: is missing; add url = "rtsp://`,
		"7: camera.shards: the list or table is malformed",
		`11: camera.name: "Door" differs from "door" on line 6 only in letter case`,
		"12: camera.url: put the value in quotes",
		`13: camera.transport: "upd" is unknown; did you mean "udp"?`,
	)
}

func TestMisspeltAndMisplacedNamesGetASuggestion(t *testing.T) {
	checkEachProblem(t, oneCamera, map[string]string{
		`pasword = "x"`:                      "6: camera.pasword: unknown key; did you mean password?",
		`stallTimeout = "9s"`:                "6: camera.stallTimeout: unknown key; did you mean stall_timeout?",
		`user = "x"`:                         "6: camera.user: unknown key; did you mean username?",
		`min_free = "5%"`:                    "6: camera.min_free: is in the wrong section; move it below [storage]",
		`sync_intervall = "1s"`:              "6: camera.sync_intervall: unknown key; did you mean sync_interval, below [storage]?",
		`transport = "ｕｄｐ"`:                  `6: camera.transport: "ｕｄｐ" is unknown; did you mean "udp"?`,
		`colour = "red"`:                     "6: camera.colour: unknown key; [[camera]] takes name, url,",
		`format = "mp4"`:                     `6: camera.format: "mp4" is unknown; did you mean "fmp4"?`,
		`audio_codec = "PCMA"`:               `6: camera.audio_codec: "PCMA" is unknown; did you mean "alaw"?`,
		"[log]\nlevel = 'loud'":              `7: log.level: "loud" is unknown; use debug, info, warn or error`,
		"[logging]\nlevel = 'info'":          "6: logging: unknown section; did you mean [log]?",
		"[[log]]":                            "6: log: there is only one, so write [log]",
		"[ftp]\nhost = 'x'":                  "6: ftp: unknown section; use [storage], [events], [http],",
		"[camera.yard]\nurl = 'x'":           "6: camera.yard: unknown section; write [[camera]] above each camera",
		"[storage]":                          "6: storage: this section already began on line 1",
		`name = "yard"`:                      "6: camera.name: is already set on line 4; remove one, or begin the next with its own [[camera]]",
		"[camera]\nname='b'\nurl='b.sdp'":    "6: camera: there can be several, so write [[camera]]",
		"[[cameras]]\nname='b'\nurl='b.sdp'": "6: cameras: unknown section; did you mean [[camera]]?",
		"[[users]]\nname='a'\npassword_hash='" + someHash + "'": "6: users: unknown section; did you mean [[http.user]]?",
	})
	checkEachProblem(t, "", map[string]string{
		`path = "/footage"`: "1: path: is in the wrong section; move it below [storage]",
		"":                  `1: storage.path: is missing; add path = "/var/lib/recorder" below [storage]`,
	})
}

func TestBadValuesAreRefusedWithTheMend(t *testing.T) {
	checkEachProblem(t, oneCamera, map[string]string{
		`max_size = 500`:                             `6: camera.max_size: "500" has no unit; write "500MB", "500GB" or "500TB"`,
		`max_size = "5%"`:                            `6: camera.max_size: "5%" has an unknown unit`,
		`max_age = 1.5`:                              `6: camera.max_age: "1.5" has a number without a unit`,
		`max_age = true`:                             "6: camera.max_age: must be text in quotes",
		`segment_duration = 0`:                       "6: camera.segment_duration: 0s is out of range; choose from 1s to 1d",
		`segment_duration = "999ms"`:                 "6: camera.segment_duration: 0.999s is out of range",
		`stall_timeout = "0s"`:                       "6: camera.stall_timeout: 0s is out of range",
		`audio = "false"`:                            "6: camera.audio: must be true or false, without quotes",
		`audio_rate = 8`:                             "6: camera.audio_rate: must be a whole number from 4000",
		`copies = 0`:                                 "6: camera.copies: must be a whole number from 1",
		`copies = 99999999999`:                       "6: camera.copies: must be a whole number from 1",
		`shards = 1`:                                 "6: camera.shards: must be a list",
		`shards = [1, 1]`:                            "6: camera.shards: must be a list of different",
		`shards = [-1]`:                              "6: camera.shards: must be a list",
		"shards = [0]\ncopies = 2":                   "7: camera.copies: is 2, but shards names 1",
		`tls_fingerprint = "ab"`:                     "6: camera.tls_fingerprint: ",
		`tls_min_version = "1.4"`:                    `6: camera.tls_min_version: "1.4" is unknown`,
		`tls_min_version = 1.0`:                      "6: camera.tls_min_version: must be text in quotes",
		`tls_min_version = "1.0"`:                    "6: camera.tls_min_version: a TLS version needs an rtsps:// URL",
		`password = 1234`:                            "6: camera.password: must be text in quotes",
		`password = "new\nline"`:                     "6: camera.password: has a line break",
		"password = 'a'\npassword_env = 'B'":         "7: camera.password_env: cannot be used with password on line 6",
		"[http]\nlisten = 9780":                      `7: http.listen: needs an address too; write "127.0.0.1:9780"`,
		"[http]\nlisten = 'localhost'":               `7: http.listen: "localhost" is not an address and a port`,
		"[http]\nlisten = ':70000'":                  `7: http.listen: ":70000" is not an address and a port`,
		"[[http.user]]\nname = 'a'":                  `6: http.user.password_hash: is missing; make a hash with "recorder hash-password"`,
		"[[http.user]]\nname='a'\npassword='b'":      "8: http.user.password: only a hash is stored",
		"[[http.user]]\nname='a'\npassword_hash='b'": "8: http.user.password_hash: is not a bcrypt hash",
		"[[http.token]]\nname='a'\nsha256='abcd'":    "8: http.token.sha256: must be 64 hexadecimal digits",
	})
	checkEachProblem(t, "[storage]\n", map[string]string{
		`path = ""`:              "2: storage.path: is empty",
		`path = "~/footage"`:     "2: storage.path: begins with ~",
		`path = "smb://nas/cam"`: "2: storage.path: must be a folder",
	})
}

func TestSyntaxErrorsAreExplained(t *testing.T) {
	checkEachProblem(t, oneCamera, map[string]string{
		`max_age = 30d`:           "6: camera.max_age: put the value in quotes",
		`max_age = “30d”`:         "6: camera.max_age: has typographic quotes",
		`max_age = "30d`:          `6: camera.max_age: the closing " is missing`,
		`max_age = "30d",`:        "6: camera.max_age: has more text after the closing quote",
		`max_age =`:               "6: camera.max_age: has no value",
		`max_age: "30d"`:          `6: camera.max_age: this line is not TOML; write a setting as max_age = "value"`,
		`max age = "30d"`:         "6: the key is malformed",
		"max_age\u00a0= \"30d\"":  "6: camera.max_age: has an invisible character",
		`audio = False`:           "6: camera.audio: write true or false",
		`password = "a\qb"`:       "6: camera.password: has a backslash",
		"password = '''a\n[log]":  "6: camera.password: the text that begins with three quotes is never closed",
		"```":                     "6: this is a Markdown fence",
		"; comment":               "6: a comment begins with #",
		"[log\nlevel = 'info'":    "6: the header is malformed; write it like [log]",
		"shards = [\n0,\n]\noops": "9: this line is not TOML",
	})
	checkProblems(t, t.TempDir(), "\x00\x00\x00\x18ftypisom\x00\x00\x00\x00", "1: this is not a text file")
	if _, err := loadIn(t, t.TempDir(), strings.Repeat("key: value\n", 1000)); err == nil || strings.Count(err.Error(), "\n") != maxSyntaxErrors {
		t.Errorf("a file in another language gave %v", err)
	}
}

func TestCameraNamesStayInTheirFolderAndApart(t *testing.T) {
	camera := func(name string) string { return fmt.Sprintf("[[camera]]\nname = %q\nurl = 'a.sdp'\n", name) }
	for _, name := range []string{"", "..", "../etc", "/etc", `a\b`, "a:b", "a*", ".hidden", "dot.", "NUL", "com1.txt", "lost+found", "a\nb"} {
		checkProblems(t, t.TempDir(), storageOnly+camera(name), "4: camera.name: ")
	}
	checkProblems(t, t.TempDir(), storageOnly+camera("door")+camera("door"), `7: camera.name: "door" is already used on line 4`)
	checkProblems(t, t.TempDir(), storageOnly+camera("cafe\u0301")+camera("caf\u00e9"), `7: camera.name: "café" is already used`)
	checkEqual(t, mustLoad(t, t.TempDir(), storageOnly+camera("cafe\u0301")).Cameras[0].Name, "caf\u00e9")
	for first, second := range map[string]string{"door": "DOOR", "Tür": "TÜR"} {
		checkProblems(t, t.TempDir(), storageOnly+camera(first)+camera(second), fmt.Sprintf("7: camera.name: %q differs from %q", second, first))
	}
}

func FuzzLoad(f *testing.F) {
	example, err := os.ReadFile(examplePath)
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{string(example), oneCamera, "a.b = [{c = [1,\n", "\xff\xfe[\x00", "camera = [{name = 'a', shards = [0]}]\n[[http.token]]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		l := &loader{folder: "/config"}
		config := l.read(data)
		if len(l.problems) > 0 {
			text := newError("f", l.problems).Error()
			if strings.Count(text, "\n") != len(l.problems)-1 || strings.ContainsAny(text, "\x1b\r") || l.problems[0].Line < 1 {
				t.Fatalf("not a plain line per problem: %q", text)
			}
			return
		}
		for _, camera := range config.Cameras {
			if err := camera.Source.Validate(); err != nil || filepath.Base(camera.Name) != camera.Name || camera.Copies < 1 {
				t.Fatalf("accepted %+v: %v", camera, err)
			}
		}
		if !filepath.IsAbs(config.Storage.Path) {
			t.Fatalf("accepted the path %q", config.Storage.Path)
		}
	})
}

func TestReadingStopsAfterAHundredProblemsOfAnyKind(t *testing.T) {
	for _, c := range []struct{ head, item, tail string }{
		{"", "unknown_%d = 1\n", ""},
		{"", "[unknown_%d]\n", ""},
		{"", "path = '%d'\n", ""},
		{"", "[[camera]]\nname = 'c%d'\n", ""},
		{"", "[[http.user]]\nname = 'u%d'\n", ""},
		{"", "[[http.token]]\nname = 't%d'\n", ""},
		{"camera = [", "%d,", "]"},
		{"log = {", "unknown_%d.a = 1,", "level = 'info'}"},
	} {
		var items strings.Builder
		for i := range 10 * maxProblems {
			fmt.Fprintf(&items, c.item, i)
		}
		l := &loader{}
		l.read([]byte(c.head + items.String() + c.tail))
		// The section that is being read is finished first, and a missing storage.path is still noticed.
		if found := len(l.problems); found > maxProblems+5 {
			t.Errorf("%q: reading went on to %d problems", c.item, found)
		}
		if err := newError("f", l.problems); len(err.Problems) != maxProblems || !err.HasMore {
			t.Errorf("%q: %d problems are listed, and HasMore is %v", c.item, len(err.Problems), err.HasMore)
		}
	}
}

// BenchmarkLoad shows whether the cost for each camera stays the same as their number grows.
func BenchmarkLoad(b *testing.B) {
	for _, cameras := range []int{1000, 10000} {
		b.Run(fmt.Sprint(cameras, "cameras"), func(b *testing.B) {
			folder := b.TempDir()
			write := func(name, text string) {
				if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
					b.Fatal(err)
				}
			}
			var text strings.Builder
			for i := range cameras {
				write(fmt.Sprint(i), "secret")
				fmt.Fprintf(&text, "[[camera]]\nname = 'c%[1]d'\nurl = 'rtsp://localhost/%[1]d'\npassword_file = '%[1]d'\n", i)
			}
			write("config.toml", text.String()+"[storage]\npath = 'footage'")
			for b.Loop() {
				if _, err := Load(filepath.Join(folder, "config.toml")); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*cameras), "ns/camera")
		})
	}
}

func TestOneTokenCannotHaveTwoRoles(t *testing.T) {
	token := "[[http.token]]\nsha256 = '" + strings.Repeat("5e", 32) + "'\n"
	checkEachProblem(t, "[storage]\npath = 'x'\n"+token+"name = 'a'\n"+token, map[string]string{
		"name = 'b'\nrole = 'sensor'": "8: http.token.name: is the same token as an earlier one",
	})
}
