package onvif

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/recorder/recorder/internal/onvif/simulator"
	"github.com/recorder/recorder/pkg/ingest"
)

func TestWrongPasswordCostsAtMostFourRefusals(t *testing.T) {
	for name, q := range oddDevices {
		t.Run(name, func(t *testing.T) {
			simulate(t, q, func(s *site) {
				_, err := s.describe(Device{URL: testDevice.URL, Username: "viewer", Password: "wrong"})
				if got := s.device.Stats(); !errors.Is(err, ErrLoginRefused) || got.Refused > 4 {
					s.Errorf("got %v, and the device saw %+v", err, got)
				}
			})
		})
	}
}

func TestWrongPasswordIsTriedFourTimesInHalfAnHourThroughPausesAndReloads(t *testing.T) {
	for name, q := range oddDevices {
		t.Run(name, func(t *testing.T) {
			q.LocksAfter = 5
			simulate(t, q, func(s *site) {
				s.device.Change(func(o *simulator.Options) { o.Password = "another" })
				for i := range 180 {
					s.at(10 * i)
					s.hub.Set([]Camera{{Name: "door", Device: testDevice, IsResting: i%2 == 0}})
				}
				if got := s.device.Stats(); got.Refused > 4 || got.WasLocked {
					s.Errorf("the device saw %+v", got)
				}
				s.wantStatus(false, "refused the login")
				s.device.Change(func(o *simulator.Options) { o.Password = password })
				s.at(40 * 60)
				s.wantStatus(true, "")
			})
		})
	}
}

func TestPasswordThatIsChangedInTheDeviceDoesNotLockIt(t *testing.T) {
	for _, login := range only(simulator.Token, simulator.Digest) {
		simulate(t, quirks{Logins: only(login), LocksAfter: 5}, func(s *site) {
			s.at(30)
			s.device.Change(func(o *simulator.Options) { o.Password = "another" })
			s.at(30 * 60)
			if got := s.device.Stats(); got.WrongLogins > 4 || got.WasLocked {
				s.Errorf("the device saw %+v", got)
			}
			s.hub.Set([]Camera{{Name: "door", Device: Device{URL: testDevice.URL, Username: "viewer", Password: "another"}}})
			s.at(30*60 + 3)
			s.wantStatus(true, "")
		})
	}
}

func TestRefusalWhileTheDeviceStartsIsSoonTriedAgain(t *testing.T) {
	for _, login := range only(simulator.Token, simulator.Digest) {
		simulate(t, quirks{Logins: only(login)}, func(s *site) {
			s.at(30)
			s.device.Change(func(o *simulator.Options) { o.Password = "not loaded yet" })
			s.device.Reboot()
			s.at(45)
			s.device.Change(func(o *simulator.Options) { o.Password = password })
			s.at(70)
			s.wantStatus(true, "")
		})
	}
}

func TestNoLoginIsTriedWhileThatOfTheStreamIsRefused(t *testing.T) {
	simulate(t, quirks{}, func(s *site) {
		var isRefused atomic.Bool
		isRefused.Store(true)
		s.hub.Set([]Camera{{Name: "door", Device: testDevice, IsStreamRefused: isRefused.Load}})
		s.at(600)
		s.wantStatus(false, "login of its stream")
		if got := s.device.Stats(); len(got.Requests) > 0 {
			s.Errorf("the device saw %+v", got)
		}
		isRefused.Store(false)
		s.at(615)
		s.wantStatus(true, "")
	})
}

func TestUserWhoMayNotReadProfilesGetsEvents(t *testing.T) {
	simulate(t, quirks{Forbidden: []string{"GetProfiles"}}, func(s *site) {
		s.motion(5, 8)
		s.at(10)
		s.wantEvents("door", "motion 5-8")
	})
}

func TestUserWhoMayNotRenewGetsEvents(t *testing.T) {
	simulate(t, quirks{Forbidden: []string{"Renew"}}, func(s *site) {
		s.at(600)
		s.wantListening(65, 590, true)
	})
}

func TestWayThatWorkedIsRemembered(t *testing.T) {
	simulate(t, quirks{Logins: only(simulator.Token), FalseChallenges: only(simulator.Digest)}, func(s *site) {
		s.at(600)
		if got := s.device.Stats(); got.Refused != 2 {
			s.Errorf("the device saw %+v", got)
		}
	})
}

func TestMissingLoginIsNamed(t *testing.T) {
	simulate(t, quirks{}, func(s *site) {
		if _, err := s.describe(Device{URL: testDevice.URL}); !errors.Is(err, ErrLoginNeeded) {
			s.Errorf("got %v", err)
		}
	})
}

// Go spares only loopback from the proxy, so a host that exists in memory alone stands in for a camera.
func TestProxyOfTheEnvironmentIsNotUsed(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://proxy.test:3128")
	simulate(t, quirks{}, func(s *site) {
		s.at(3)
		s.wantStatus(true, "")
		if c, _ := newClient(testDevice, s.network.dial); c.transport.Proxy != nil { // net/http reads the environment only once
			s.Error("the transport asks for a proxy")
		}
	})
}

func TestHTTPSNeedsATrustedCertificate(t *testing.T) {
	simulated := newDevice(quirks{})
	server := httptest.NewUnstartedServer(simulated)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	device := Device{URL: server.URL + DefaultPath, Username: "viewer", Password: password}
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(server.Certificate().Raw))
	if _, err := Describe(t.Context(), device); err == nil || !strings.Contains(err.Error(), fingerprint) || len(simulated.Stats().Requests) > 0 {
		t.Errorf("got %v, and the device saw %+v", err, simulated.Stats())
	}
	device.TLS = ingest.Config{Fingerprint: fingerprint}.TLSConfig
	if got, err := Describe(t.Context(), device); err != nil || len(got.Streams) != 2 {
		t.Errorf("got %+v, %v", got, err)
	}
}
