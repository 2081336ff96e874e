package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

const maxSecretFileBytes = 1_000_000 // a bundle of certificates fits

// Messages name a file or variable only if it looks like one, since people put the password itself there by mistake.
var (
	looksLikeFile     = regexp.MustCompile(`^\.{0,2}/|\.[a-z]{2,8}$|^[a-z_-]+/[\w./-]+$|[_-](password|token|hash|secret)$`)
	looksLikeVariable = regexp.MustCompile(`^[A-Z][A-Z0-9]*(_[A-Z0-9]+)+$`)
)

// absolute takes a relative path to start at the configuration's folder, so that it never depends on the working directory.
func (s *section) absolute(key, path string) (string, bool) {
	switch {
	case strings.HasPrefix(path, "~"), strings.HasPrefix(path, "$"):
		s.fail(key, "begins with %s, which only a shell expands; write the full path", path[:1])
		return "", false
	case filepath.IsAbs(path):
		return filepath.Clean(path), true
	}
	return filepath.Join(s.folder, path), true
}

// secretFile locates and reads the file that key names. It returns no data if secrets are not wanted, or on failure.
func (s *section) secretFile(key string) (path string, data []byte) {
	name, ok := s.word(key)
	if ok {
		path, ok = s.absolute(key, name)
	}
	if !ok || !s.withSecrets {
		return path, nil
	}
	original := path
	var where, orRestart string
	if !filepath.IsAbs(name) {
		where = " in " + s.folder
	}
	if credentials := os.Getenv("CREDENTIALS_DIRECTORY"); credentials != "" && where != "" {
		where += " or " + credentials
		orRestart = ", or that systemd hands over when the service is restarted"
		// systemd flattens a folder of credentials: secrets/door arrives as secrets_door.
		credential := filepath.Join(credentials, strings.ReplaceAll(filepath.Clean(name), "/", "_"))
		if _, err := os.Lstat(credential); err == nil {
			path = credential
		}
	}
	data, err := readFile(path, maxSecretFileBytes)
	shown := strconv.Quote(name)
	if !looksLikeFile.MatchString(name) || mayHoldLogin(name) {
		shown = "the file named here"
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		s.failSecret(key, "cannot find %s%s; create it or correct the path", shown, where)
	case err != nil:
		s.failSecret(key, "cannot read %s: %v; it must be a file that the recorder's user may read%s", shown, err, orRestart)
	case path != original && strings.Contains(filepath.Clean(name), "/") && isOutdatedCopy(path, data, original):
		// Only a folder of credentials is known to come from beside the configuration.
		s.outdated = append(s.outdated, fmt.Sprintf("%s on line %d", fullName(s.schema.name, key), s.values[key].line))
	}
	if !s.isListed[path] {
		s.files, s.isListed[path] = append(s.files, path), true
	}
	return path, data
}

// secret resolves key, which holds a secret itself, or names a file (key_file) or a variable (key_env) that does.
func (s *section) secret(key string) (string, bool) {
	switch {
	case strings.HasSuffix(key, "_file"):
		_, data := s.secretFile(key)
		if data == nil {
			return "", false
		}
		secret, err := DecodeSecret(data)
		if err != nil {
			s.failSecret(key, "cannot use the file: %v", err)
		}
		return secret, err == nil
	case strings.HasSuffix(key, "_env"):
		return s.secretVariable(key)
	}
	return s.text(key)
}

func (s *section) secretVariable(key string) (string, bool) {
	name, ok := s.word(key)
	if !ok || !s.withSecrets {
		return "", false
	}
	secret := strings.TrimRight(os.Getenv(name), "\r\n")
	if secret == "" {
		if !looksLikeVariable.MatchString(name) {
			name = "named here"
		}
		s.failSecret(key, "the environment variable %s is unset or empty; set it for the recorder, and give only its name, without $", name)
	}
	return secret, secret != ""
}
