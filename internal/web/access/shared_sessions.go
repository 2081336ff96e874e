package access

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Peers is what recorders share so that a login to one works on all.
type Peers interface {
	// SessionKey is nil if the recorder is alone. Its sessions are then kept in memory.
	SessionKey() []byte

	EndSession(id string, expires time.Time) error
	HasSessionEnded(id string) bool
}

// signedSession is all in its cookie. The signature also covers the password's hash, so a new password ends it.
type signedSession struct {
	id, name string
	expires  int64
}

func (s signedSession) cookie(key []byte, passwordHash string) string {
	text := fmt.Sprintf("%s.%d.%s", s.id, s.expires, base64.RawURLEncoding.EncodeToString([]byte(s.name)))
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text + "." + passwordHash))
	return text + "." + base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// ShareWith must be called before the first request.
func (g *Guard) ShareWith(peers Peers) { g.peers = peers }

func (g *Guard) sessionKey() []byte {
	if g.peers == nil {
		return nil
	}
	return g.peers.SessionKey()
}

func (g *Guard) openSession(w http.ResponseWriter, r *http.Request, grant Grant) {
	key := g.sessionKey()
	if key == nil {
		g.sessions.open(w, r, grant)
		return
	}
	session := signedSession{rand.Text(), grant.Name, time.Now().Add(sessionLifetime).Unix()}
	setCookie(w, r, session.cookie(key, grant.passwordHash), int(sessionLifetime.Seconds()))
}

func (g *Guard) findSession(r *http.Request, credentials *Credentials) (Grant, bool) {
	if session, found := g.findSigned(r, credentials); found {
		return Grant{Name: session.name, passwordHash: credentials.PasswordHashes[session.name]}, true
	}
	return g.sessions.find(r)
}

func (g *Guard) findSigned(r *http.Request, credentials *Credentials) (signedSession, bool) {
	key := g.sessionKey()
	cookie, err := r.Cookie(cookieName(r))
	if err != nil || key == nil {
		return signedSession{}, false
	}
	parts := strings.Split(cookie.Value, ".")
	if len(parts) != 4 {
		return signedSession{}, false
	}
	// A part that does not parse is written back differently, and so fails the comparison.
	expires, _ := strconv.ParseInt(parts[1], 10, 64)
	name, _ := base64.RawURLEncoding.DecodeString(parts[2])
	session := signedSession{parts[0], string(name), expires}
	hash := credentials.PasswordHashes[session.name]
	isGenuine := hmac.Equal([]byte(cookie.Value), []byte(session.cookie(key, hash)))
	return session, isGenuine && hash != "" && time.Now().Unix() < expires && !g.peers.HasSessionEnded(session.id)
}

// LogOut ends the request's session, if it has one, and reports whether peers need to hear of that.
func (g *Guard) LogOut(w http.ResponseWriter, r *http.Request) (isShared bool, _ error) {
	g.sessions.close(w, r)
	session, found := g.findSigned(r, g.credentials.Load())
	if !found {
		return false, nil
	}
	return true, g.peers.EndSession(session.id, time.Unix(session.expires, 0))
}
