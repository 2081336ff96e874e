package simulator

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Login is a way to give a password.
type Login string

// The ways.
const (
	Digest       Login = "MD5"
	DigestSHA256 Login = "SHA-256"
	Basic        Login = "Basic"
	Token        Login = "Token"
)

const (
	realm          = "simulator"
	tokenTolerance = 5 * time.Second
	lockDuration   = 30 * time.Minute
)

// guard is the state of logins.
type guard struct {
	nonce          string
	nonceMade      time.Time
	lastTokenNonce string

	wrongInARow int
	lockedUntil time.Time
}

// admit returns the status and the fault with which a request is refused, or no fault.
func (d *Device) admit(header http.Header, r request) (int, fault) {
	o, g := &d.options, &d.guard
	isPublic := r.operation == "GetServices" || r.operation == "GetCapabilities" || r.operation == "GetSystemDateAndTime" && !o.TimeNeedsLogin
	if o.Username == "" || isPublic {
		return 0, ""
	}
	if g.nonce == "" || o.NonceLifetime > 0 && time.Since(g.nonceMade) > o.NonceLifetime {
		g.nonce, g.nonceMade = rand.Text(), time.Now()
	}
	accepted := o.Logins
	if accepted == nil {
		accepted = []Login{Digest, Token}
	}
	used, isRight := d.check(r)
	switch {
	case time.Now().Before(g.lockedUntil):
	case isRight && slices.Contains(accepted, used):
		if g.wrongInARow = 0; !slices.Contains(o.Forbidden, r.operation) {
			return 0, ""
		}
	case used != "":
		d.stats.WrongLogins++
		if g.wrongInARow++; g.wrongInARow == o.LocksAfter {
			g.wrongInARow, g.lockedUntil, d.stats.WasLocked = 0, time.Now().Add(lockDuration), true
		}
	}
	d.stats.Refused++

	var challenges []string
	for _, login := range slices.Concat(o.FalseChallenges, accepted) {
		switch login {
		case Basic:
			challenges = append(challenges, `Basic realm="`+realm+`"`)
		case Digest, DigestSHA256:
			challenges = append(challenges, fmt.Sprintf(`Digest realm="%s", qop="auth", nonce="%s", algorithm=%s`, realm, g.nonce, login))
		}
	}
	switch {
	case used == "" && o.VagueRefusal:
		return http.StatusInternalServerError, "InvalidArgs"
	case challenges == nil || used == Token && slices.Contains(accepted, Token):
		return http.StatusBadRequest, "NotAuthorized"
	case o.OneChallengeHeader:
		challenges = []string{strings.Join(challenges, ", ")}
	}
	header["Www-Authenticate"] = challenges
	return http.StatusUnauthorized, "NotAuthorized"
}

var digestField = regexp.MustCompile(`(\w+)=(?:"([^"]*)"|([^,\s]*))`)

// check says which login a request has, and whether that is right. It shares no code with the client, so that each tests the other.
func (d *Device) check(r request) (used Login, isRight bool) {
	o := &d.options
	if name, password, ok := r.BasicAuth(); ok {
		return Basic, name == o.Username && password == o.Password
	}
	if header := r.Header.Get("Authorization"); header != "" {
		fields := map[string]string{}
		for _, match := range digestField.FindAllStringSubmatch(header, -1) {
			fields[match[1]] = match[2] + match[3]
		}
		if used = Digest; fields["algorithm"] == string(DigestSHA256) {
			used = DigestSHA256
		}
		hash := func(parts ...string) string {
			joined := []byte(strings.Join(parts, ":"))
			if used == DigestSHA256 {
				return fmt.Sprintf("%x", sha256.Sum256(joined))
			}
			return fmt.Sprintf("%x", md5.Sum(joined))
		}
		want := hash(hash(o.Username, realm, o.Password), d.guard.nonce, fields["nc"], fields["cnonce"], "auth", hash(r.Method, r.RequestURI))
		return used, fields["username"] == o.Username && fields["response"] == want
	}
	token := r.header.Find("UsernameToken")
	if token == nil {
		return "", false
	}
	nonce, _ := base64.StdEncoding.DecodeString(token.Child("Nonce").Text())
	created, _ := time.Parse(time.RFC3339, token.Child("Created").Text())
	sum := sha1.Sum([]byte(string(nonce) + token.Child("Created").Text() + o.Password))
	isReplay := string(nonce) == d.guard.lastTokenNonce
	d.guard.lastTokenNonce = string(nonce)
	return Token, !isReplay && d.now().Sub(created).Abs() <= tokenTolerance &&
		token.Child("Username").Text() == o.Username && token.Child("Password").Text() == base64.StdEncoding.EncodeToString(sum[:])
}
