package config

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

const (
	defaultListen = "127.0.0.1:9780"

	// minTokenLength keeps out tokens that could be guessed, since they are hashed without a work factor.
	minTokenLength = 16
)

var (
	hostPattern   = regexp.MustCompile(`^[\w.:%-]*$`)
	bcryptPattern = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)
)

func (l *loader) readHTTP(cameras []Camera) HTTP {
	s := l.table("http")
	result := HTTP{Listen: s.readListen()}
	result.TLSCertFile, result.TLSKeyFile = s.readKeyPair()
	result.SecretProblem = s.doWithoutSecrets("the page, the API, the metrics and the probes")
	userNames, tokenNames := nameSet{}, nameSet{}
	for user := range l.list("http.user") {
		result.Users = append(result.Users, user.readUser(userNames, cameras))
	}
	for token := range l.list("http.token") {
		read := token.readToken(tokenNames, cameras)
		if slices.ContainsFunc(result.Tokens, read.contradicts) {
			token.fail("name", `is the same token as an earlier one, with another role or other cameras; make its own with "recorder new-token"`)
		}
		result.Tokens = append(result.Tokens, read)
	}
	return result
}

// contradicts finds one secret with two sets of rights, of which a request could get only one. A secret that was not read is zero.
func (t Token) contradicts(other Token) bool {
	return t.SHA256 == other.SHA256 && t.SHA256 != [sha256.Size]byte{} && (t.Role != other.Role || !slices.Equal(t.Cameras, other.Cameras))
}

func (s *section) readListen() string {
	if v := s.values["listen"]; v != nil && isPort(v.text) {
		s.fail("listen", `needs an address too; write "127.0.0.1:%[1]s" for this machine only, or ":%[1]s" for every network`, v.text)
		return ""
	}
	listen, ok := s.word("listen")
	if !ok {
		return defaultListen
	}
	if host, port, err := net.SplitHostPort(listen); err != nil || !isPort(port) || !hostPattern.MatchString(host) {
		s.fail("listen", `%s is not an address and a port; write it like %q, ":9780" or "[::1]:9780"`, quote(listen), defaultListen)
	}
	return listen
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

func (s *section) readKeyPair() (certFile, keyFile string) {
	if !s.has("tls_cert_file") && !s.has("tls_key_file") {
		return "", ""
	}
	for _, key := range []string{"tls_cert_file", "tls_key_file"} {
		if !s.has(key) && !s.excused[key] {
			s.fail(key, "is missing; TLS needs both tls_cert_file and tls_key_file")
		}
	}
	certFile, certificate := s.secretFile("tls_cert_file")
	keyFile, key := s.secretFile("tls_key_file")
	if certificate != nil && key != nil {
		if _, err := tls.X509KeyPair(certificate, key); err != nil {
			s.failSecret("tls_cert_file", "%v; give a PEM certificate and its own unencrypted key", err)
		}
	}
	return certFile, keyFile
}

func (s *section) readUser(taken nameSet, cameras []Camera) User {
	user := User{Role: s.readRole(), Cameras: s.readAllowedCameras(cameras)}
	var ok bool
	if user.Name, ok = s.require("name", "admin"); ok && strings.Contains(user.Name, ":") {
		s.fail("name", "has a colon, which a login cannot carry; remove it")
	} else if ok {
		taken.claim(s, user.Name)
	}
	const mend = `make a hash with "recorder hash-password"`
	key := s.requireOneOf(mend, "password_hash", "password_hash_file")
	if hash, ok := s.secret(key); ok {
		user.PasswordHash = strings.TrimSpace(hash)
		if _, err := bcrypt.Cost([]byte(user.PasswordHash)); err != nil || !bcryptPattern.MatchString(user.PasswordHash) {
			s.failSecret(key, "is not a bcrypt hash; %s", mend)
		}
	}
	if s.doWithoutSecrets("user "+user.Name) != "" {
		user.PasswordHash = unmatchableHash()
	}
	return user
}

func (s *section) readToken(taken nameSet, cameras []Camera) Token {
	token := Token{Role: s.readRole(), Cameras: s.readAllowedCameras(cameras)}
	var ok bool
	if token.Name, ok = s.require("name", "backup-script"); ok {
		taken.claim(s, token.Name)
	}
	const mend = `make a token with "recorder new-token"`
	key := s.requireOneOf(mend, "sha256", "token_file", "token_env")
	text, ok := s.secret(key)
	text = strings.TrimSpace(text)
	switch {
	case !ok:
	case key == "sha256":
		sum, err := hex.DecodeString(text)
		if err != nil || len(sum) != sha256.Size {
			s.fail(key, "must be 64 hexadecimal digits; %s", mend)
		}
		copy(token.SHA256[:], sum)
	case len(text) < minTokenLength:
		s.failSecret(key, "the token is shorter than %d characters; %s", minTokenLength, mend)
	default:
		token.SHA256 = sha256.Sum256([]byte(text))
	}
	if s.doWithoutSecrets("token "+token.Name) != "" {
		token.SHA256 = sha256.Sum256([]byte(rand.Text()))
	}
	return token
}

func (s *section) readRole() Role {
	return Role(s.choice("role", string(RoleOperator), string(RoleViewer), string(RoleOperator), string(RoleAdmin), string(RoleSensor)))
}

func (s *section) readAllowedCameras(cameras []Camera) (names []string) {
	for _, name := range s.texts("cameras", `["front-door"]`, "allow all cameras") {
		if s.gaveUp() {
			break
		}
		if index := s.findCamera("cameras", name, cameras); index >= 0 {
			names = append(names, cameras[index].Name)
		}
	}
	return names
}

func (s *section) requireOneOf(mend string, keys ...string) string {
	key := s.oneOf(keys...)
	if key == "" && !slices.ContainsFunc(keys, func(key string) bool { return s.excused[key] }) {
		s.fail(keys[0], "is missing; %s and set %s", mend, joinOr(keys))
	}
	return key
}
