package access

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"
)

const (
	sessionLifetime    = 30 * 24 * time.Hour
	maxSessionsPerUser = 32
)

// sessionKey is the SHA-256 of a cookie, so that the time a lookup takes says nothing about other cookies.
type sessionKey [sha256.Size]byte

type session struct {
	grant   Grant
	expires time.Time
}

// sessions are those of a recorder without peers. They are kept in memory only, so a restart logs everyone out.
type sessions struct {
	mutex sync.Mutex
	byKey map[sessionKey]session
}

// cookieName ends in the port, because browsers share a cookie among all ports of a host,
// where a login to one recorder would replace the login to another.
func cookieName(r *http.Request) string {
	const name = "recorder_session"
	if port := (&url.URL{Host: r.Host}).Port(); port != "" {
		return name + "_" + port
	}
	return name
}

func keyOf(r *http.Request) sessionKey {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return sessionKey{}
	}
	return sha256.Sum256([]byte(cookie.Value))
}

func (s *sessions) find(r *http.Request) (Grant, bool) {
	key := keyOf(r)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	found := s.byKey[key]
	return found.grant, time.Now().Before(found.expires)
}

func (s *sessions) open(w http.ResponseWriter, r *http.Request, grant Grant) {
	secret := rand.Text()
	setCookie(w, r, secret, int(sessionLifetime.Seconds()))

	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.byKey == nil {
		s.byKey = map[sessionKey]session{}
	}
	s.makeRoomFor(grant.Name)
	s.byKey[sha256.Sum256([]byte(secret))] = session{grant, time.Now().Add(sessionLifetime)}
}

// makeRoomFor ends the oldest session of a user who is at the limit.
func (s *sessions) makeRoomFor(name string) {
	var oldest sessionKey
	count := 0
	for key, other := range s.byKey {
		if other.grant.Name != name {
			continue
		}
		if count == 0 || other.expires.Before(s.byKey[oldest].expires) {
			oldest = key
		}
		count++
	}
	if count >= maxSessionsPerUser {
		delete(s.byKey, oldest)
	}
}

func (s *sessions) close(w http.ResponseWriter, r *http.Request) {
	setCookie(w, r, "", -1)
	key := keyOf(r)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.byKey, key)
}

func (s *sessions) keep(allowed func(Grant) bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	maps.DeleteFunc(s.byKey, func(_ sessionKey, open session) bool { return !allowed(open.grant) })
}

func setCookie(w http.ResponseWriter, r *http.Request, value string, maxAgeSeconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName(r), Value: value, Path: "/", MaxAge: maxAgeSeconds,
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode, // a link to a moment works from a mail or a chat
		Secure:   r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}
