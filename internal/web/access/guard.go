// Package access decides who may see footage: users with a password, scripts with a token or,
// while there are neither, whoever is on this host.
//
// Sessions and the throttle are written here because the libraries for them keep unbounded
// tables and cannot tie a session to the password hash that it was opened with.
package access

import (
	"crypto/sha256"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
)

// The reasons for which a request is refused. See also SlowDownError.
var (
	ErrNotConfigured = errors.New("footage is private, and without a login it is served only on a loopback listener, " +
		"to a loopback address such as localhost, and not through a proxy. To allow this request, add an [[http.user]] " +
		`(run "recorder hash-password") or an [[http.token]] (run "recorder new-token") to the configuration file`)
	ErrLoginNeeded   = errors.New(`log in, or send a token as "Authorization: Bearer TOKEN"`)
	ErrWrongPassword = errors.New("wrong user name or password")
	ErrWrongToken    = errors.New("the token is not known")
	ErrNoUsers       = errors.New(`nobody can log in yet: add an [[http.user]] (run "recorder hash-password") to the configuration file`)
)

// Credentials say who is let in. They must not change once they are given to a Guard.
type Credentials struct {
	// PasswordHashes holds bcrypt hashes by user name.
	PasswordHashes map[string]string

	// TokenNames holds the names of tokens by their SHA-256.
	TokenNames map[[sha256.Size]byte]string

	// UserRights and TokenRights have the same keys. A login that they leave out may do nothing.
	UserRights  map[string]Rights
	TokenRights map[[sha256.Size]byte]Rights
}

func (c *Credentials) empty() bool { return len(c.PasswordHashes) == 0 && len(c.TokenNames) == 0 }

// Grant is the admission of a request. It lasts as long as the credential that it rests on.
type Grant struct {
	// Name is the user's or the token's. It is empty where no login is needed.
	Name string

	passwordHash string
	tokenSum     [sha256.Size]byte
}

func (c *Credentials) allow(grant Grant) bool {
	if grant == (Grant{}) {
		return c.empty()
	}
	if grant.passwordHash != "" {
		return c.PasswordHashes[grant.Name] == grant.passwordHash
	}
	_, known := c.TokenNames[grant.tokenSum]
	return known
}

// Guard admits requests. It is safe for concurrent use.
type Guard struct {
	onLoopback  bool
	credentials atomic.Pointer[Credentials]
	sessions    sessions
	peers       Peers // may be nil
	passwords   *passwordChecker
	tokenTries  throttle
}

// NewGuard returns a Guard with no credentials. onLoopback says whether only this host can reach the listener.
func NewGuard(onLoopback bool) *Guard {
	guard := &Guard{onLoopback: onLoopback, passwords: newPasswordChecker()}
	guard.credentials.Store(&Credentials{})
	return guard
}

// Set replaces the credentials, and ends the sessions of users who are gone or have a new hash.
func (g *Guard) Set(credentials Credentials) {
	g.credentials.Store(&credentials)
	g.sessions.keep(credentials.allow)
}

// Reachable returns ErrNotConfigured for a request that no login could admit.
func (g *Guard) Reachable(r *http.Request) error { return g.reachable(g.credentials.Load(), r) }

func (g *Guard) reachable(credentials *Credentials, r *http.Request) error {
	if credentials.empty() && (!g.onLoopback || !isLoopbackHost(r.Host) || isProxied(r)) {
		return ErrNotConfigured
	}
	return nil
}

// Admit identifies a request by its bearer token, its Basic password or its session cookie.
func (g *Guard) Admit(r *http.Request) (Grant, error) {
	credentials := g.credentials.Load()
	if credentials.empty() {
		return Grant{}, g.reachable(credentials, r)
	}
	// The cookie comes first: a proxy in front may add an Authorization header that is meant for itself.
	if grant, found := g.findSession(r, credentials); found && credentials.allow(grant) {
		return grant, nil
	}
	if name, password, found := r.BasicAuth(); found {
		return g.passwords.check(r.Context(), credentials, clientOf(r), name, password)
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return Grant{}, ErrLoginNeeded
	}
	// The time that the lookup takes can tell something about the sum, but nothing about the token.
	sum := sha256.Sum256([]byte(strings.TrimSpace(token)))
	name, known := credentials.TokenNames[sum]
	if err := g.tokenTries.attempt(clientOf(r), known); err != nil {
		return Grant{}, err
	}
	if !known {
		return Grant{}, ErrWrongToken
	}
	return Grant{Name: name, tokenSum: sum}, nil
}

// LogIn checks a password and sets the cookie of a new session.
func (g *Guard) LogIn(w http.ResponseWriter, r *http.Request, name, password string) (Grant, error) {
	grant, err := g.passwords.check(r.Context(), g.credentials.Load(), clientOf(r), name, password)
	if err == nil {
		g.openSession(w, r, grant)
	}
	return grant, err
}

// isLoopbackHost keeps out a site whose name has been pointed at 127.0.0.1: its requests carry that name.
func isLoopbackHost(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return address.IsLoopback()
	}
	return strings.EqualFold(strings.TrimSuffix(host, "."), "localhost")
}

// isProxied notices a reverse proxy on this host, which would make every visitor look local.
func isProxied(r *http.Request) bool {
	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip"} {
		if len(r.Header.Values(name)) > 0 { // even if it is empty
			return true
		}
	}
	return false
}
