package ingest

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"
)

const password = `p@s/s:w#1?%41^!("é `

var authField = regexp.MustCompile(`(\w+)=(?:"([^"]*)"|([^, ]*))`)

// guard checks logins by RFC 7616, without the library that the product signs with.
type guard struct {
	challenge string // with %s for the nonce
	// accepts may insist on more than a right signature.
	accepts  func(fields map[string]string) bool
	nonce    func(c *mockConn) string
	failures []time.Time
}

func (g *guard) answer(c *mockConn, r request, res *response) {
	nonce := "n0nce"
	if g.nonce != nil {
		nonce = g.nonce(c)
	}
	header := r.header.Get("Authorization")
	if r.method == "OPTIONS" && header == "" || g.verify(r, header, nonce) {
		return
	}
	if header != "" {
		g.failures = append(g.failures, time.Now())
	}
	res.status, res.body = "401 Unauthorized", ""
	res.header["WWW-Authenticate"] = strings.ReplaceAll(g.challenge, "%s", nonce)
}

func (g *guard) verify(r request, header, nonce string) bool {
	if basic, ok := strings.CutPrefix(header, "Basic "); ok {
		return strings.Contains(strings.ToLower(g.challenge), "basic") && basic == base64.StdEncoding.EncodeToString([]byte("admin:"+password))
	}
	f := map[string]string{}
	for _, match := range authField.FindAllStringSubmatch(header, -1) {
		f[match[1]] = match[2] + match[3]
	}
	hash := func(parts ...string) string {
		text := []byte(strings.Join(parts, ":"))
		if strings.HasPrefix(f["algorithm"], "SHA-256") {
			return fmt.Sprintf("%x", sha256.Sum256(text))
		}
		return fmt.Sprintf("%x", md5.Sum(text))
	}
	secret := hash("admin", "cam", password)
	if strings.HasSuffix(f["algorithm"], "-sess") {
		secret = hash(secret, nonce, f["cnonce"])
	}
	want := hash(secret, nonce, hash(r.method, r.uri))
	if strings.Contains(g.challenge, "qop") {
		want = hash(secret, nonce, f["nc"], f["cnonce"], "auth", hash(r.method, r.uri))
	}
	return f["response"] == want && (g.accepts == nil || g.accepts(f))
}

var admin = Config{Username: "admin", Password: password}

func TestEveryKindOfLoginWorksOnTheFirstConnection(t *testing.T) {
	const digest = `Digest realm="cam", nonce="%s"`
	field := func(name, value string) func(map[string]string) bool {
		return func(f map[string]string) bool { return f[name] == value }
	}
	for name, g := range map[string]*guard{
		"Basic":                  {challenge: `Basic realm="cam"`},
		"basic without a realm":  {challenge: `basic`},
		"Digest":                 {challenge: digest},
		"odd case and spacing":   {challenge: `DIGEST Realm = "cam",Nonce="%s",`},
		"qop and opaque":         {challenge: digest + `, qop="auth-int, auth", opaque="xyz"`, accepts: field("opaque", "xyz")},
		"SHA-256 alone":          {challenge: digest + `, algorithm=SHA-256`, accepts: field("algorithm", "SHA-256")},
		"MD5-sess":               {challenge: digest + `, algorithm=MD5-sess, qop=auth`, accepts: field("algorithm", "MD5-sess")},
		"only the second works":  {challenge: digest + "\n" + digest + ", algorithm=SHA-256", accepts: field("algorithm", "SHA-256")},
		"algorithm must not be":  {challenge: digest + `, algorithm="MD5"`, accepts: field("algorithm", "")},
		"two in one header":      {challenge: `Basic realm="cam", ` + digest, accepts: field("username", "admin")},
		"Digest is broken":       {challenge: digest + "\nBasic realm=\"cam\"", accepts: field("never", "true")},
		"an unknown scheme, too": {challenge: "Negotiate\n" + digest},
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{answer: g.answer}
			simulate(t, m, admin, 40*time.Second).wantWhole(t, 40*time.Second)
			if len(g.failures) > 1 {
				t.Errorf("%d refused signatures", len(g.failures))
			}
		})
	}
}

func TestCredentialsInTheURLAreDecodedOnceAndNeverSent(t *testing.T) {
	g := &guard{challenge: `Digest realm="cam", nonce="%s"`}
	m := &mock{answer: g.answer}
	address := "rtsp://" + url.UserPassword("admin", password).String() + "@127.0.0.1/live"
	simulate(t, m, Config{URL: address}, 2*time.Second).wantWhole(t, 2*time.Second)
	if got := m.sent("DESCRIBE")[0].uri; got != "rtsp://127.0.0.1/live" || m.dials[0].address != "127.0.0.1:554" {
		t.Errorf("DESCRIBE %s at %s", got, m.dials[0].address)
	}
}

func TestACameraThatHangsUpAfterItsChallengeIsDialledAgain(t *testing.T) {
	g := &guard{challenge: `Digest realm="cam", nonce="%s"`}
	m := &mock{answer: func(c *mockConn, r request, res *response) {
		g.answer(c, r, res)
		res.hangUp = res.status != "200 OK"
	}}
	simulate(t, m, admin, 2*time.Second).wantWhole(t, 2*time.Second)
}

func TestAnExpiredNonceIsRenewedAtOnce(t *testing.T) {
	g := &guard{challenge: `Digest realm="cam", nonce="%s", qop="auth", stale=TRUE`}
	g.nonce = func(*mockConn) string { return fmt.Sprint(time.Now().Unix() / 50) }
	accepted := map[time.Time]bool{}
	m := &mock{answer: func(c *mockConn, r request, res *response) {
		if g.answer(c, r, res); res.status == "200 OK" {
			accepted[time.Now().Truncate(time.Second)] = true
		}
	}}
	simulate(t, m, admin, 3*time.Minute).wantWhole(t, 3*time.Minute)
	if len(g.failures) != 3 {
		t.Fatalf("the nonce expired %d times", len(g.failures))
	}
	for _, at := range g.failures {
		if !accepted[at.Truncate(time.Second)] && !accepted[at.Add(time.Second).Truncate(time.Second)] {
			t.Errorf("the keep-alive refused at %v was not signed again", at)
		}
	}
}

func TestAWrongPasswordNeverMakesFiveTriesInHalfAnHour(t *testing.T) {
	g := &guard{challenge: `Digest realm="cam", nonce="%s", algorithm=MD5` + "\nBasic"}
	r := simulate(t, &mock{answer: g.answer}, Config{Username: "admin", Password: "hunter2"}, 24*time.Hour)
	for i := 4; i < len(g.failures); i++ {
		if span := g.failures[i].Sub(g.failures[i-4]); span <= 30*time.Minute {
			t.Fatalf("tries %d to %d came within %v", i-4, i, span)
		}
	}
	s := r.camera.Status()
	if len(g.failures) < 40 || s.Reason != "unauthorized" || !strings.Contains(s.LastError, "wrong username or password") {
		t.Errorf("%d tries in a day; %s: %s", len(g.failures), s.Reason, s.LastError)
	}
	if strings.Contains(fmt.Sprint(s, r.logs.All()), "hunter2") {
		t.Error("the password shows")
	}
}

func redirectTo(location string, g *guard) *mock {
	return &mock{answer: func(c *mockConn, r request, res *response) {
		if g.answer(c, r, res); r.method == "DESCRIBE" && r.uri == mockURL && res.status == "200 OK" {
			res.status, res.header["Location"] = "302 Found", location
		}
	}}
}

func TestTheLoginFollowsARedirectOnlyToTheSameHostAndPort(t *testing.T) {
	for _, location := range []string{"rtsp://127.0.0.1:8554/moved", "/moved"} {
		simulate(t, redirectTo(location, &guard{challenge: "Basic"}), admin, 2*time.Second).wantWhole(t, 2*time.Second)
	}
	for _, host := range []string{"127.0.0.2:8554", "127.0.0.1:9554"} {
		m := redirectTo("rtsp://"+host+"/moved", &guard{challenge: "Basic"})
		r := simulate(t, m, admin, 2*time.Second)
		for _, request := range m.requests {
			if m.dials[request.connection].address == host && request.header.Get("Authorization") != "" {
				t.Errorf("%s got the login", host)
			}
		}
		if text := r.camera.Status().LastError; m.dials[1].address != host || !strings.Contains(text, host) {
			t.Errorf("dialled %v: %s", m.dials, text)
		}
	}
}

func TestRedirectsInCirclesEnd(t *testing.T) {
	m := redirectTo(mockURL, &guard{challenge: "Basic"})
	r := simulate(t, m, admin, 100*time.Millisecond)
	if text := r.camera.Status().LastError; len(m.dials) != 12 || !strings.Contains(text, "circles") {
		t.Errorf("%d connections in two attempts: %s", len(m.dials), text)
	}
}
