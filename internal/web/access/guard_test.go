package access

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const hashTime = 100 * time.Millisecond

// testGuard has a stand-in for bcrypt that takes simulated time: the hash of a password is "#" and the password.
type testGuard struct {
	*Guard
	hashRuns atomic.Int64
}

func testCredentials() Credentials {
	return Credentials{
		PasswordHashes: map[string]string{"day": "#sun", "night": "#moon"},
		TokenNames:     map[[sha256.Size]byte]string{sha256.Sum256([]byte("secret")): "backup"},
	}
}

func inBubble(t *testing.T, test func(*testing.T, *testGuard)) {
	synctest.Test(t, func(t *testing.T) {
		guard := &testGuard{Guard: NewGuard(true)}
		guard.Set(testCredentials())
		guard.passwords.compare = func(hash, password []byte) error {
			guard.hashRuns.Add(1)
			time.Sleep(hashTime)
			if string(hash) != "#"+string(password) {
				return errors.New("mismatch")
			}
			return nil
		}
		test(t, guard)
	})
}

func from(address string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "http://localhost/", nil)
	r.RemoteAddr = address + ":1234"
	return r
}

func (g *testGuard) password(address, name, password string) error {
	r := from(address)
	r.SetBasicAuth(name, password)
	_, err := g.Admit(r)
	return err
}

func (g *testGuard) token(address, token string) error {
	r := from(address)
	r.Header.Set("Authorization", "bearer "+token)
	_, err := g.Admit(r)
	return err
}

// logIn returns a request that carries the new session's cookie.
func (g *testGuard) logIn(t *testing.T, name, password string) *http.Request {
	t.Helper()
	w, r := httptest.NewRecorder(), from("127.0.0.1")
	_, err := g.LogIn(w, r, name, password)
	expect(t, err, nil)
	cookie, err := http.ParseSetCookie(w.Header().Get("Set-Cookie"))
	expect(t, err, nil)
	r.AddCookie(cookie)
	return r
}

func (g *testGuard) admit(r *http.Request) error {
	_, err := g.Admit(r)
	return err
}

func expect(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func expectSlowed(t *testing.T, err error) time.Duration {
	t.Helper()
	slow, isSlowed := errors.AsType[*SlowDownError](err)
	if !isSlowed {
		t.Fatalf("got %v, want to be slowed down", err)
	}
	return slow.Wait
}

func TestWithoutCredentialsOnlyLoopbackIsServed(t *testing.T) {
	for host, want := range map[string]error{
		"localhost": nil, "LOCALHOST.:9780": nil, "127.0.0.1:9780": nil, "127.8.9.1": nil, "[::1]:9780": nil, "[::1]": nil,
		"": ErrNotConfigured, "nvr.example": ErrNotConfigured, "localhost.example:9780": ErrNotConfigured,
		"127.0.0.1.example": ErrNotConfigured, "0.0.0.0:9780": ErrNotConfigured, "192.0.2.1:9780": ErrNotConfigured,
	} {
		r := from("127.0.0.1")
		r.Host = host
		if _, err := NewGuard(true).Admit(r); !errors.Is(err, want) {
			t.Errorf("Host %q: got %v, want %v", host, err, want)
		}
		if _, err := NewGuard(false).Admit(r); !errors.Is(err, ErrNotConfigured) {
			t.Errorf("Host %q on a public listener: got %v", host, err)
		}
	}
}

func TestAProxysHeaderCountsEvenIfItIsEmpty(t *testing.T) {
	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP"} {
		for _, values := range [][]string{{"192.0.2.1"}, {""}, {"", "192.0.2.1"}} {
			r := from("127.0.0.1")
			r.Host = "localhost"
			expect(t, NewGuard(true).Reachable(r), nil)
			r.Header[http.CanonicalHeaderKey(name)] = values
			expect(t, NewGuard(true).Reachable(r), ErrNotConfigured)
		}
	}
}

func TestWithCredentialsLoopbackNeedsThemToo(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		expect(t, guard.admit(from("127.0.0.1")), ErrLoginNeeded)
		expect(t, guard.token("127.0.0.1", "secret"), nil)
		expect(t, guard.token("127.0.0.1", ""), ErrWrongToken)
		expect(t, guard.password("127.0.0.1", "day", "sun"), nil)
		expect(t, guard.password("127.0.0.1", "day", "moon"), ErrWrongPassword)
		expect(t, guard.password("127.0.0.1", "night", "sun"), ErrWrongPassword)

		guard.Set(Credentials{TokenNames: testCredentials().TokenNames})
		expect(t, guard.password("127.0.0.1", "day", "sun"), ErrNoUsers)
	})
}

func TestPasswordIsHashedOnceForManyRequests(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		var requests sync.WaitGroup
		for range 20 {
			requests.Go(func() {
				if err := guard.password("127.0.0.1", "day", "sun"); err != nil {
					t.Error(err)
				}
			})
		}
		requests.Wait()
		expect(t, guard.admit(guard.logIn(t, "day", "sun")), nil)
		if runs := guard.hashRuns.Load(); runs != 1 {
			t.Errorf("hashed %d times", runs)
		}
	})
}

func TestUnknownUserTakesAsLongAndNeverGetsIn(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		for _, attempt := range [][2]string{{"day", "wrong"}, {"nobody", "sun"}, {"nobody", "moon"}, {"", ""}} {
			started := time.Now()
			expect(t, guard.password("127.0.0.1", attempt[0], attempt[1]), ErrWrongPassword)
			if took := time.Since(started); took != hashTime {
				t.Errorf("%q took %v, want %v", attempt, took, hashTime)
			}
			time.Sleep(time.Second)
		}
	})
}

func TestFailuresSlowTheirClientEvenWhenItGuessesRight(t *testing.T) {
	for right, try := range map[string]func(guard *testGuard, address, secret string) error{
		"secret": (*testGuard).token,
		"sun":    func(guard *testGuard, address, secret string) error { return guard.password(address, "day", secret) },
	} {
		inBubble(t, func(t *testing.T, guard *testGuard) {
			session := guard.logIn(t, "day", "sun")
			for host := range freeFailures {
				expect(t, try(guard, "[2001:db8::1]", right), nil)
				if try(guard, fmt.Sprintf("[2001:db8::%d]", host), "wrong") == nil {
					t.Fatal("a wrong secret was admitted")
				}
			}
			wait := expectSlowed(t, try(guard, "[2001:db8::99]", right))
			expect(t, try(guard, "[2001:db8:0:1::1]", right), nil)
			session.RemoteAddr = "[2001:db8::1]:1"
			expect(t, guard.admit(session), nil)

			time.Sleep(wait)
			expect(t, try(guard, "[2001:db8::1]", right), nil)
			_ = try(guard, "[2001:db8::1]", "wrong")
			expectSlowed(t, try(guard, "[2001:db8::1]", right))
		})
	}
}

func TestParallelFailuresGainNoExtraAttempts(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		var requests sync.WaitGroup
		for range 200 {
			requests.Go(func() { _ = guard.password("127.0.0.1", "day", "wrong") })
		}
		requests.Wait()
		if runs := guard.hashRuns.Load(); runs > freeFailures {
			t.Errorf("%d guesses were checked", runs)
		}
	})
}

func TestFailuresFromManyClientsUseAQuarterOfACore(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		started := time.Now()
		var requests sync.WaitGroup
		for host := range 200 {
			requests.Go(func() { _ = guard.password(fmt.Sprintf("192.0.2.%d", host), "day", "wrong") })
		}
		requests.Wait()
		runs := guard.hashRuns.Load()
		if runs < 2 || runs > maxWaitingChecks+1 {
			t.Errorf("%d checks ran", runs)
		}
		if took, least := time.Since(started), 4*hashTime*time.Duration(runs-1); took < least {
			t.Errorf("%d checks took %v, want %v or more", runs, took, least)
		}
	})
}

func TestThrottleStaysBoundedAndForgetsNobodyEarly(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		for range freeFailures {
			_ = guard.token("127.0.0.1", "wrong")
		}
		for network := range maxClients + 100 {
			_ = guard.token(fmt.Sprintf("[2001:db8:%x::1]", network), "wrong")
		}
		if size := len(guard.tokenTries.forgiven); size > maxClients+1 {
			t.Errorf("%d clients are remembered", size)
		}
		expectSlowed(t, guard.token("127.0.0.1", "secret"))
		expectSlowed(t, guard.token("192.0.2.1", "secret"))
		time.Sleep(failureInterval)
		expect(t, guard.token("192.0.2.1", "secret"), nil)
	})
}

func TestSessionEndsByLogoutAgeOrNumber(t *testing.T) {
	inBubble(t, func(t *testing.T, guard *testGuard) {
		left := guard.logIn(t, "day", "sun")
		_, _ = guard.LogOut(httptest.NewRecorder(), left)
		expect(t, guard.admit(left), ErrLoginNeeded)

		other, oldest := guard.logIn(t, "night", "moon"), guard.logIn(t, "day", "sun")
		for range maxSessionsPerUser {
			expect(t, guard.admit(oldest), nil)
			time.Sleep(time.Second)
			guard.logIn(t, "day", "sun")
		}
		expect(t, guard.admit(oldest), ErrLoginNeeded)
		expect(t, guard.admit(other), nil)

		time.Sleep(sessionLifetime)
		expect(t, guard.admit(other), ErrLoginNeeded)
	})
}

func TestReloadEndsOnlyTheAccessThatItChanges(t *testing.T) {
	for name, change := range map[string]func(map[string]string){
		"removed":  func(hashes map[string]string) { delete(hashes, "day") },
		"new hash": func(hashes map[string]string) { hashes["day"] = "#star" },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, guard *testGuard) {
				changed, untouched := guard.logIn(t, "day", "sun"), guard.logIn(t, "night", "moon")
				credentials := Credentials{PasswordHashes: testCredentials().PasswordHashes}
				change(credentials.PasswordHashes)
				guard.Set(credentials)

				expect(t, guard.admit(changed), ErrLoginNeeded)
				expect(t, guard.password("127.0.0.1", "day", "sun"), ErrWrongPassword)
				expect(t, guard.token("127.0.0.1", "secret"), ErrWrongToken)
				expect(t, guard.admit(untouched), nil)

				guard.Set(testCredentials())
				expect(t, guard.admit(changed), ErrLoginNeeded)
			})
		})
	}
}
