package main

import (
	"bytes"
	"crypto/sha256"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"golang.org/x/crypto/bcrypt"

	"github.com/recorder/recorder/internal/config"
)

// A zone away from UTC shows which times are local.
func init() {
	time.Local, _ = time.LoadLocation("Europe/Berlin")
}

// outcome is what one command line did.
type outcome struct {
	args     []string
	code     int
	out, err string
}

func invokeWithInput(input string, args ...string) outcome {
	var out, err bytes.Buffer
	code := execute(args, &console{in: strings.NewReader(input), out: &out, err: &err})
	return outcome{args, code, out.String(), err.String()}
}

func invoke(args ...string) outcome { return invokeWithInput("", args...) }

// expect checks the exit code, and that the output has each phrase. Runs of spaces count as one.
func (o outcome) expect(t *testing.T, code int, phrases ...string) outcome {
	t.Helper()
	text := strings.Join(strings.Fields(o.out+o.err), " ")
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q lacks %q in:\n%s%s", o.args, phrase, o.out, o.err)
		}
	}
	if o.code != code {
		t.Fatalf("%q exited with %d, want %d:\n%s%s", o.args, o.code, code, o.out, o.err)
	}
	return o
}

func (o outcome) expectNo(t *testing.T, phrase string) {
	t.Helper()
	if strings.Contains(o.out+o.err, phrase) {
		t.Errorf("%q shows %q in:\n%s%s", o.args, phrase, o.out, o.err)
	}
}

func mustSucceed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// useConfig makes text, which continues [storage], the configuration of later commands. It returns the storage path.
func useConfig(t *testing.T, text string) string {
	t.Helper()
	folder := t.TempDir()
	path := filepath.Join(folder, "config.toml")
	mustSucceed(t, os.WriteFile(path, []byte("[storage]\npath = 'footage'\n"+text), 0o600))
	t.Setenv("RECORDER_CONFIG", path)
	return filepath.Join(folder, "footage")
}

func TestHelpSucceedsAndMistakesExitWith2(t *testing.T) {
	invoke().expect(t, exitOK, "Commands:", "verify")
	invoke("help", "hold", "add").expect(t, exitOK, "Usage: recorder hold add", "--expires")
	invoke("hold", "add", "--help").expect(t, exitOK, "--expires").expectNo(t, "missing flags")
	invoke("--version").expect(t, exitOK, invoke("version").expect(t, exitOK, "recorder ", "(go1.").out[:20])
	invoke("verfy").expect(t, exitUsage, `did you mean "verify"`)
	invoke("list", "--camra", "a").expect(t, exitUsage, `did you mean "--camera"`, `"recorder list --help"`)
	invoke("hold", "add").expect(t, exitUsage, "missing flags")
	invoke("check", "rtsp://admin:sesame@camera.example").expect(t, exitUsage).expectNo(t, "sesame")
	invoke("check", "--config", filepath.Join(t.TempDir(), "absent")).expect(t, exitFailure, "absent: no such file", "--config FILE")
}

func TestTheManualHasEveryCommandAndFlag(t *testing.T) {
	manual, err := os.ReadFile("../../docs/commands.md")
	mustSucceed(t, err)
	for _, command := range kong.Must(&commands{}, kong.Vars{"version": ""}).Model.Children {
		_, section, found := strings.Cut(string(manual), "\n## "+command.Name+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		if !found {
			t.Errorf("no section on %s", command.Name)
		}
		for _, node := range append(command.Leaves(true), command) {
			for _, flag := range node.Flags {
				if !flag.Hidden && !strings.Contains(section, "--"+flag.Name) {
					t.Errorf("%s --%s is not in the manual", node.Path(), flag.Name)
				}
			}
		}
	}
}

func TestHashPasswordMakesAHashThatTheConfigurationTakes(t *testing.T) {
	hash := strings.TrimSpace(invokeWithInput("\ufeffopen sésame \r\n", "hash-password").expect(t, exitOK).out)
	mustSucceed(t, bcrypt.CompareHashAndPassword([]byte(hash), []byte("open sésame ")))
	useConfig(t, "[[http.user]]\nname = 'a'\npassword_hash = '"+hash+"'")
	invoke("check").expect(t, exitOK, "1 user")

	invokeWithInput("\n", "hash-password").expect(t, exitFailure, "empty")
	invokeWithInput(strings.Repeat("x", 73), "hash-password").expect(t, exitFailure, "72 bytes")
	invoke("hash-password", "sesame").expect(t, exitUsage, "no arguments").expectNo(t, "sesame")
}

func TestNewTokenPrintsASectionThatMatchesTheToken(t *testing.T) {
	const name = `Zoë's "backup"`
	made := invoke("new-token", "--name", name).expect(t, exitOK, "[[http.token]]")
	useConfig(t, made.err[strings.Index(made.err, "[["):])
	settings, err := config.Load(os.Getenv("RECORDER_CONFIG"))
	mustSucceed(t, err)
	want := config.Token{Name: name, Role: config.RoleOperator, SHA256: sha256.Sum256([]byte(strings.TrimSpace(made.out)))}
	if !reflect.DeepEqual(settings.HTTP.Tokens[0], want) || len(made.out) != 44 || invoke("new-token").out == made.out {
		t.Errorf("token %q gave %+v", made.out, settings.HTTP.Tokens)
	}
	invoke("new-token", "--role", "sensor").expect(t, exitOK, `role = "sensor"`)
}

func TestCheckWarnsOfPlaceholdersThatWerePastedIn(t *testing.T) {
	useConfig(t, "[[camera]]\nname = 'a'\nurl = 'rtsp://127.0.0.1/a'\nusername = 'u'\npassword = 'CHANGE-ME'\n[[camera]]\nname = 'b'\nurl = 'rtsp://127.0.0.1/b?p=***'\n")
	invoke("check").expect(t, exitOK, "camera a still has a placeholder", "camera b still has a placeholder")
}
