package web

import (
	"io/fs"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorder/recorder/internal/config"
)

const rightLogin = `{"name": "guard", "password": "pass"}`

// everyRoute returns a request line for each route of the API, and one for the page.
func (f *fixture) everyRoute() []string {
	lines := []string{"GET /"}
	for _, route := range f.apiRoutes() {
		lines = append(lines, route.method+" "+apiPrefix+strings.NewReplacer("{camera}", "door", "{id}", "1").Replace(route.path))
	}
	return lines
}

func TestWithoutALoginEveryRouteSaysWhatToConfigure(t *testing.T) {
	f := newFixture(t)
	for _, line := range f.everyRoute() {
		f.expectText(http.StatusForbidden, "[[http.user]]", line, "", "Host: rebound.example")
	}
	f.Server = New(Options{Loopback: false, Status: f.status, Archive: f.archive})
	for _, line := range f.everyRoute() {
		f.expectText(http.StatusForbidden, "recorder hash-password", line, "")
	}
}

func TestWithALoginEveryRouteNeedsIt(t *testing.T) {
	f := newFixture(t)
	f.SetAccess(withLogin(t))
	for _, line := range append(f.everyRoute(), "HEAD "+doorClip, "GET /api/v1/cameras/unknown", "PUT /api/v1/holds") {
		if line == "POST /api/v1/session" || line == "DELETE /api/v1/session" {
			continue
		}
		if f.expect(http.StatusUnauthorized, line, "").Header().Get("WWW-Authenticate") == "" {
			t.Errorf("%s: no challenge", line)
		}
	}
	f.expectText(http.StatusUnauthorized, `<form id="login"`, "GET /", "")
	f.expect(http.StatusOK, "GET /assets/login.js", "")
	f.expect(http.StatusOK, "GET "+doorClip, "", "Authorization: Bearer secret", "Host: nvr.example")
	f.expectText(http.StatusOK, `"guard"`, "GET /api/v1/session", "", "Authorization: Basic Z3VhcmQ6cGFzcw==")
}

func TestCookieAdmitsUntilLogoutOrANewHash(t *testing.T) {
	f := newFixture(t)
	f.SetAccess(withLogin(t))
	logIn := func() string {
		set := f.expect(http.StatusOK, "POST /api/v1/session", rightLogin, "X-Forwarded-Proto: https").Header().Get("Set-Cookie")
		cookie, attributes, _ := strings.Cut(set, "; ")
		if attributes != "Path=/; Max-Age=2592000; HttpOnly; Secure; SameSite=Lax" {
			t.Errorf("the cookie has %q", attributes)
		}
		f.expectText(http.StatusOK, `id="timeline"`, "GET /", "", "Cookie: "+cookie)
		f.expect(http.StatusOK, "GET "+doorClip, "", "Cookie: "+cookie)
		return "Cookie: " + cookie
	}
	cookie := logIn()
	f.expect(http.StatusNoContent, "DELETE /api/v1/session", "", cookie)
	f.expect(http.StatusUnauthorized, "GET "+doorClip, "", cookie)

	cookie = logIn()
	f.SetAccess(withLogin(t)) // the same password with a new salt
	f.expect(http.StatusUnauthorized, "GET "+doorClip, "", cookie)
}

func TestTwoRecordersOnOneHostKeepTheirLogins(t *testing.T) {
	jar, err := cookiejar.New(nil)
	check(t, err)
	client := &http.Client{Jar: jar}
	expectOK := func(response *http.Response, err error) {
		t.Helper()
		check(t, err)
		check(t, response.Body.Close())
		if response.StatusCode != http.StatusOK {
			t.Errorf("%s %s: %s", response.Request.Method, response.Request.URL, response.Status)
		}
	}
	var routes []string
	for range 2 {
		server := httptest.NewServer(New(Options{HTTP: withLogin(t)}))
		t.Cleanup(server.Close)
		route := server.URL + "/api/v1/session"
		expectOK(client.Post(route, "application/json", strings.NewReader(rightLogin))) //nolint:bodyclose // expectOK closes it
		routes = append(routes, route)
	}
	for _, route := range routes {
		expectOK(client.Get(route)) //nolint:bodyclose // expectOK closes it
	}
}

func TestFailedLoginsAreSlowedAndLoggedWithoutSecrets(t *testing.T) {
	f := newFixture(t)
	core, logged := observer.New(zap.DebugLevel)
	f.Server = New(Options{HTTP: withLogin(t), Status: f.status, Archive: f.archive, Logger: zap.New(core)})
	for range 5 {
		f.expectText(http.StatusUnauthorized, "wrong user name or password", "POST /api/v1/session", `{"name": "typed1", "password": "typed2"}`)
	}
	if f.expect(http.StatusTooManyRequests, "POST /api/v1/session", rightLogin).Header().Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
	if logged.FilterMessage("login failed").Len() != 5 {
		t.Errorf("logged %v", logged.All())
	}
	for _, entry := range logged.All() {
		for name, value := range entry.ContextMap() {
			if strings.Contains(value.(string), "typed") {
				t.Errorf("logged %s=%v", name, value)
			}
		}
	}
}

func TestOtherSitesCannotWrite(t *testing.T) {
	f := newFixture(t)
	for _, settings := range []config.HTTP{{}, withLogin(t)} {
		f.SetAccess(settings)
		for _, origin := range []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: http://localhost:8080", "Origin: null"} {
			for _, line := range f.everyRoute() {
				if !strings.HasPrefix(line, "GET") {
					f.expectText(http.StatusForbidden, "another site", line, validHold, origin, "Authorization: Bearer secret")
				}
			}
		}
		f.expect(http.StatusUnsupportedMediaType, "POST /api/v1/holds", validHold, "Content-Type: text/plain", "Authorization: Bearer secret")
		f.expect(http.StatusCreated, "POST /api/v1/holds", validHold, "Origin: http://localhost", "Authorization: Bearer secret")
	}
}

func TestResponsesCannotBeEmbeddedSniffedOrStored(t *testing.T) {
	f := newFixture(t)
	for _, path := range []string{"/", "/api/v1/cameras", doorClip} {
		header := f.expect(http.StatusOK, "GET "+path, "").Header()
		for name, want := range map[string]string{
			"Content-Security-Policy": "default-src 'none'; script-src 'self';", "Cross-Origin-Resource-Policy": "same-origin",
			"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store",
		} {
			if !strings.HasPrefix(header.Get(name), want) {
				t.Errorf("%s has %s: %q", path, name, header.Get(name))
			}
		}
	}
}

func TestPageRefersOnlyToFilesThatAreServed(t *testing.T) {
	f := newFixture(t)
	reference := regexp.MustCompile(`(?:src=|href=|from |url\()"([^"#]+\.\w+|[a-z]*:?//[^"]*)"`)
	references := 0
	check(t, fs.WalkDir(files, "page", func(path string, _ fs.DirEntry, err error) error {
		content, _ := files.ReadFile(path) // a folder has none
		for _, match := range reference.FindAllStringSubmatch(string(content), -1) {
			references++
			line := "GET /" + strings.Replace(match[1], "./", "assets/", 1)
			header := f.expect(http.StatusOK, line, "").Header()
			f.expect(http.StatusNotModified, line, "", "If-None-Match: "+header.Get("ETag"))
			if header.Get("Content-Type") == "" {
				t.Errorf("%s has no type", line)
			}
		}
		return err
	}))
	if references < 20 {
		t.Errorf("found only %d references", references)
	}
}
