package config

import (
	"crypto/sha256"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"
)

func mustLoadForRecording(t *testing.T, text string) *Config {
	t.Helper()
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "junk.pem"), "junk\n")
	writeFile(t, filepath.Join(folder, "empty"), "")
	config, err := LoadForRecording(writeFile(t, filepath.Join(folder, "config.toml"), text))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestUnusableSecretStopsOnlyWhatNeedsIt(t *testing.T) {
	const (
		yard   = "[[camera]]\nname = 'yard'\nurl = 'rtsps://camera.example/2'\n"
		onvif  = "onvif = 'https://camera.example'\n"
		bucket = "[backup]\nurl = 's3://footage'\nendpoint = 's3.example'\naccess_key = 'id'\n"
	)
	for _, test := range []struct{ lines, stops, marked string }{
		{"password_file = 'missing'", "camera door", "door"},
		{"password_file = 'empty'", "camera door", "door"},
		{"password_env = 'NO_SUCH_VARIABLE'", "camera door", "door"},
		{onvif + "password_file = 'missing'", "camera door", "door door's-events"},
		{onvif + "onvif_password_file = 'missing'", "the events of camera door", "door's-events"},
		{onvif + "tls_ca_file = 'missing'", "the events of camera door", "door's-events"},
		{yard + "tls_ca_file = 'missing'", "camera yard", "yard"},
		{yard + "tls_ca_file = 'junk.pem'", "camera yard", "yard"},
		{bucket + "secret_key_file = 'missing'", "the backup", "backup"},
		{bucket + "secret_key = 'key'\ntls_ca_file = 'junk.pem'", "the backup", "backup"},
		{"[http]\ntls_cert_file = 'junk.pem'\ntls_key_file = 'missing'", "the page, the API, the metrics and the probes", "http"},
		{"[[http.user]]\nname = 'guard'\npassword_hash_file = 'junk.pem'", "user guard", ""},
		{"[[http.token]]\nname = 'script'\ntoken_file = 'junk.pem'", "token script", ""},
	} {
		config := mustLoadForRecording(t, oneCamera+test.lines)
		var marked []string
		mark := func(name, problem string) {
			if problem != "" {
				marked = append(marked, name)
			}
		}
		for _, camera := range config.Cameras {
			mark(camera.Name, camera.SecretProblem)
			mark(camera.Name+"'s-events", camera.ONVIFSecretProblem)
		}
		mark("backup", config.Backup.SecretProblem)
		mark("http", config.HTTP.SecretProblem)
		if got := config.UnusableSecrets; len(got) != 1 || got[0].Stops != test.stops || strings.Join(marked, " ") != test.marked {
			t.Errorf("%s:\ngot %+v, which marks %q; want it to stop %s and mark %q", test.lines, got, marked, test.stops, test.marked)
		}
		if _, err := Load(config.Files[0]); err == nil {
			t.Errorf("Load accepts %s", test.lines)
		}
	}
}

func TestLoginWithoutItsSecretStaysAndAdmitsNobody(t *testing.T) {
	web := mustLoadForRecording(t, oneCamera+"[http]\nuser = [{name = 'a', password_hash_file = 'empty'}]\ntoken = [{name = 'a', token_file = 'empty'}]").HTTP
	if err := bcrypt.CompareHashAndPassword([]byte(web.Users[0].PasswordHash), nil); !errors.Is(err, bcrypt.ErrMismatchedHashAndPassword) {
		t.Errorf("the empty password gives %v", err)
	}
	if sum := web.Tokens[0].SHA256; sum == sha256.Sum256(nil) || sum == [sha256.Size]byte{} {
		t.Errorf("the token's hash is %x", sum)
	}
}

func TestMistakesInTheFileItselfAreNeverForgiven(t *testing.T) {
	for _, lines := range []string{"password_file = 7", "password_file = '~/door'", "pasword_file = 'a'", "[[http.user]]\nname = 'a'\npassword_hash = 'junk'"} {
		if _, err := LoadForRecording(writeFile(t, filepath.Join(t.TempDir(), "config.toml"), oneCamera+lines)); err == nil {
			t.Errorf("LoadForRecording accepts %s", lines)
		}
	}
}

func TestSecretThatChangedSinceSystemdCopiedItIsNamed(t *testing.T) {
	folder, credentials := t.TempDir(), t.TempDir()
	t.Setenv("CREDENTIALS_DIRECTORY", credentials)
	outdated := func() []string {
		return mustLoad(t, folder, oneCamera+`password_file = "secrets/door"`).OutdatedSecrets
	}
	writeFile(t, filepath.Join(credentials, "secrets_door"), "old")
	checkEqual(t, len(outdated()), 0)
	original := writeFile(t, filepath.Join(folder, "secrets/door"), "old")
	checkEqual(t, len(outdated()), 0)
	writeFile(t, original, "new")
	checkEqual(t, outdated(), []string{"camera.password_file on line 6"})
}
