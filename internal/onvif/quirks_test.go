package onvif

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/onvif/simulator"
)

type quirks = simulator.Quirks

func only(logins ...simulator.Login) []simulator.Login { return logins }

func rewrite(old, with string) func(string) string {
	return func(address string) string { return strings.Replace(address, old, with, 1) }
}

var oddDevices = map[string]quirks{
	"faultless":                           {},
	"clock hours ahead":                   {Logins: only(simulator.Token), ClockOffset: 7 * time.Hour},
	"clock decades behind":                {Logins: only(simulator.Token), ClockOffset: -29 * 365 * 24 * time.Hour},
	"time needs a digest":                 {TimeNeedsLogin: true, Logins: only(simulator.Digest), ClockOffset: time.Hour, RefusesRelativeTime: true},
	"time needs a token":                  {TimeNeedsLogin: true, Logins: only(simulator.Token)},
	"time needs a token by a wrong clock": {TimeNeedsLogin: true, Logins: only(simulator.Token), ClockOffset: time.Hour},
	"time is forbidden":                   {TimeNeedsLogin: true, Forbidden: []string{"GetSystemDateAndTime"}},
	"time is omitted":                     {OmitsTime: true, Logins: only(simulator.Token)},
	"time is omitted and wrong":           {OmitsTime: true, Logins: only(simulator.Token), ClockOffset: -time.Hour},
	"only digest":                         {Logins: only(simulator.Digest)},
	"only SHA-256":                        {Logins: only(simulator.DigestSHA256)},
	"only Basic":                          {Logins: only(simulator.Basic)},
	"two challenges, of which MD5 works":  {Logins: only(simulator.Digest), FalseChallenges: only(simulator.DigestSHA256)},
	"two challenges, of which SHA works":  {Logins: only(simulator.DigestSHA256), FalseChallenges: only(simulator.Digest)},
	"challenges in one header":            {Logins: only(simulator.Digest), FalseChallenges: only(simulator.Basic, simulator.DigestSHA256), OneChallengeHeader: true},
	"asks for a digest and takes a token": {Logins: only(simulator.Token), FalseChallenges: only(simulator.Digest)},
	"nonces expire":                       {Logins: only(simulator.Digest), NonceLifetime: time.Second},
	"refusal does not mention the login":  {Logins: only(simulator.Token), VagueRefusal: true},
	"gives an internal address":           {OwnHost: "192.168.1.64"},
	"gives loopback":                      {OwnHost: "127.0.0.1:8000"},
	"gives its port behind a forward":     {OwnHost: "camera.test:80"},
	"gives a link-local IPv6 address":     {OwnHost: "[fe80::1%eth0]:80"},
	"doubles the port":                    {SubscriptionAddress: rewrite(":8080", ":8080:8080")},
	"subscription is on a closed port":    {SubscriptionAddress: rewrite(":8080", ":1")},
	"subscription has only a path":        {SubscriptionAddress: rewrite("http://"+cameraHost, "")},
	"subscription has a login and a host": {SubscriptionAddress: rewrite(cameraHost, "camera.test@elsewhere.test")},
	"subscription has no address":         {SubscriptionAddress: func(string) string { return "" }, PullsAtEventService: true},
	"subscription has a URN":              {SubscriptionAddress: func(string) string { return "urn:uuid:1" }, PullsAtEventService: true},
	"subscription has a wrong path":       {PullsAtEventService: true},
	"no Media2":                           {NoMedia2: true},
	"broken Media2":                       {BrokenMedia2: true},
	"empty Media2":                        {EmptyMedia2: true},
	"Media2 omits the encoder":            {OmitsEncoder2: true},
	"Media omits the encoder":             {OmitsEncoder: true},
	"no GetServices":                      {NoGetServices: true},
	"needs a termination time":            {NeedsTermination: true},
	"refuses relative times":              {RefusesRelativeTime: true, ClockOffset: -3 * time.Hour, PullDoesNotExtend: true},
	"misreads relative times":             {MisreadsRelativeTime: true, PullDoesNotExtend: true},
	"picks a short lifetime":              {Lifetime: 5 * time.Second, PullDoesNotExtend: true, ClockOffset: time.Hour},
	"picks a long lifetime":               {Lifetime: 24 * time.Hour},
	"a pull does not extend":              {PullDoesNotExtend: true},
	"has no Renew":                        {NoRenew: true},
	"needs WS-Addressing":                 {NeedsAddressing: true, PullDoesNotExtend: true},
	"needs its parameters back":           {ReferenceParameters: true, PullDoesNotExtend: true},
	"hangs up after 10 s":                 {HangsUpAfter: 10 * time.Second},
	"hangs up after 1 s, with new nonces": {HangsUpAfter: time.Second, Logins: only(simulator.Digest), NonceLifetime: time.Second},
	"answers pulls at once":               {HoldsPullsFor: time.Nanosecond},
	"has one slot":                        {Slots: 1},
	"repeats false":                       {RepeatsFalse: true},
	"denies having a PullPoint":           {DeniesPullPoint: true, NoGetServices: true},
	"lists no event service":              {HidesEvents: true},
	"pads topics":                         {PadsTopics: true},
	"says 1 and 0":                        {On: "1", Off: "0"},
	"says active and inactive":            {On: "active", Off: "inactive"},
	"says True with spaces":               {On: " True ", Off: "FALSE"},
	"has minute 61":                       {ImpossibleTimes: true, PullDoesNotExtend: true},
	"declares no prefixes":                {UndeclaredPrefixes: true},
	"declares a wrong encoding":           {DeclaredEncoding: "utf-16"},
	"echoes the login":                    {EchoesLogin: true, Logins: only(simulator.Token), NoRenew: true},
}

func TestOddDevicesGiveTheirEventsOnOneSubscription(t *testing.T) {
	for name, q := range oddDevices {
		t.Run(name, func(t *testing.T) {
			q.LocksAfter = 5
			simulate(t, q, func(s *site) {
				s.at(2)
				if s.device.Stats().Requests["PullMessages"] == 0 {
					s.Errorf("no pull after 2 s: %+v", s.hub.Status("door"))
				}
				s.motion(20, 45)
				s.motion(200, 203)
				s.at(240)
				s.wantEvents("door", "motion 20-45, motion 200-203")
				s.wantListening(2, 215, true)
				s.wantStatus(true, "")
				s.hub.Close()
				if got := s.device.Stats(); got.Created != 1 || got.Live != 0 || got.WasLocked || got.Requests["PullMessages"] > 3*240 {
					s.Errorf("the device saw %+v", got)
				}
			})
		})
	}
}

func TestOddDevicesListTheirStreams(t *testing.T) {
	for name, q := range oddDevices {
		t.Run(name, func(t *testing.T) {
			simulate(t, q, func(s *site) {
				got, err := s.describe(testDevice)
				if err != nil || len(got.Streams) != 2 || got.Model != "One" {
					s.Fatalf("got %+v, %v", got, err)
				}
				main, sub := got.Streams[0], got.Streams[1]
				if main.URL != "rtsp://camera.test:8554/main?a=1&b=2" || main.Width != 1920 || sub.Height != 360 || sub.Profile != "sub" {
					s.Errorf("got %+v", got)
				}
			})
		})
	}
}

func TestStreamsWithoutAnEncoderAreListedAndThoseWithoutAnAddressAreNot(t *testing.T) {
	simulate(t, quirks{OmitsEncoder: true, OmitsEncoder2: true}, func(s *site) {
		s.device.Change(func(o *simulator.Options) {
			o.Profiles = []simulator.Profile{{}, {URL: "http://10.9.9.9/picture"}, {URL: "rtsp://admin:hunter2@0.0.0.0/live", Width: 640}}
		})
		got, err := s.describe(testDevice)
		if err != nil || len(got.Streams) != 1 || got.Streams[0].URL != "rtsp://camera.test/live" || got.Streams[0].Width != 0 {
			s.Errorf("got %+v, %v", got, err)
		}
	})
}

func TestMedia2IsPreferred(t *testing.T) {
	simulate(t, quirks{}, func(s *site) {
		s.network.serve(s.T, "camera.test:81", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/onvif/media" {
				s.Error("Media was asked")
			}
			s.device.ServeHTTP(w, r)
		}))
		if _, err := s.describe(Device{URL: "http://camera.test:81" + DefaultPath, Username: "viewer", Password: password}); err != nil {
			s.Error(err)
		}
	})
}

func TestSubscriptionOnAPortOfItsOwn(t *testing.T) {
	for _, host := range []string{"camera.test:1024", "192.168.1.64:1024"} {
		simulate(t, quirks{SubscriptionAddress: rewrite(cameraHost+"/onvif/pull/", host+"/event-")}, func(s *site) {
			s.network.serve(s.T, "camera.test:1024", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				r.URL.Path = strings.Replace(r.URL.Path, "/event-", "/onvif/pull/", 1)
				s.device.ServeHTTP(w, r)
			}))
			s.motion(5, 8)
			s.at(10)
			s.wantEvents("door", "motion 5-8")
		})
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	simulate(t, quirks{RedirectTo: "http://elsewhere.test/onvif/device_service"}, func(s *site) {
		s.at(60)
		s.wantStatus(false, "redirects")
	})
}

func TestDeviceThatOnlyClaimsAPullPointIsDownAndWarnsOnce(t *testing.T) {
	simulate(t, quirks{NoPullPoint: true, EchoesLogin: true}, func(s *site) {
		s.at(600)
		s.wantStatus(false, "CreatePullPointSubscription failed: the device answered with the fault ActionNotSupported")
		s.wantListening(10, 11, false)
		if s.logs.Len() != 1 || s.hub.Status("door").Failures > 130 {
			s.Errorf("%d lines were logged, with status %+v", s.logs.Len(), s.hub.Status("door"))
		}
	})
}

func TestRebootWithAJumpOfTheClock(t *testing.T) {
	for _, login := range only(simulator.Token, simulator.Digest) {
		simulate(t, quirks{Logins: only(login), Slots: 1, LocksAfter: 5}, func(s *site) {
			for round := range 6 {
				start := 100 * round
				s.at(start + 20)
				s.device.Change(func(o *simulator.Options) { o.IsOff, o.ClockOffset = true, time.Duration(round+1)*time.Hour })
				s.device.Reboot()
				s.at(start + 50)
				s.wantStatus(false, "hung up")
				s.device.Change(func(o *simulator.Options) { o.IsOff = false })
				s.at(start + 100)
				s.wantStatus(true, "")
				s.wantListening(start+21, start+22, false)
				s.wantListening(start+62, start+90, true)
			}
		})
	}
}

func TestClockThatJumpsCostsNoSubscription(t *testing.T) {
	simulate(t, quirks{Logins: only(simulator.Token)}, func(s *site) {
		for i := range 10 {
			s.at(20 * i)
			s.device.Change(func(o *simulator.Options) { o.ClockOffset -= time.Minute })
		}
		s.at(220)
		s.wantListening(1, 210, true)
	})
}

func TestOutageEndsTheEventAndTheOldSubscriptionGivesUpItsSlot(t *testing.T) {
	simulate(t, quirks{Slots: 1}, func(s *site) {
		s.at(5)
		s.device.Change(func(o *simulator.Options) { o.IsOff = true })
		s.device.Raise(simulator.State(motionTopic, "IsMotion", true))
		s.at(15)
		s.device.Raise(simulator.State(motionTopic, "IsMotion", false))
		s.device.Change(func(o *simulator.Options) { o.IsOff = false })
		s.at(30)
		s.wantStatus(true, "")
		s.wantEvents("door", "motion 5-6")
	})
}

func TestSubscriptionThatCannotBeKeptIsMadeAgainAndTheEventGoesOn(t *testing.T) {
	simulate(t, quirks{NoRenew: true, PullDoesNotExtend: true}, func(s *site) {
		s.motion(10, 100)
		s.at(110)
		s.wantEvents("door", "motion 10-100")
		if got := s.device.Stats(); got.Created != 2 {
			s.Errorf("the device saw %+v", got)
		}
	})
}

func TestEventThatNeverEndsIsCapped(t *testing.T) {
	simulate(t, quirks{NeverEnds: true}, func(s *site) {
		s.motion(10, 20)
		s.at(3600)
		s.wantEvents("door", "motion 10-609")
	})
}

func TestDeviceThatHoldsPullsForAMinuteIsWaitedFor(t *testing.T) {
	simulate(t, quirks{HoldsPullsFor: time.Minute}, func(s *site) {
		s.at(900)
		s.wantListening(30, 800, true)
	})
}

func TestPullsThatAreHungUpOnAtOnceAreSpacedAndAreNotListening(t *testing.T) {
	simulate(t, quirks{HangsUpAfter: time.Nanosecond}, func(s *site) {
		s.at(120)
		s.wantStatus(false, "hung up")
		if got := s.device.Stats(); got.Requests["PullMessages"] > 2*120 || got.MostLive > 1 || len(s.listening) > 0 {
			s.Errorf("the device saw %+v, and listening is %v", got, s.listening)
		}
	})
}

func TestRunOfHangUpsEndsNoEvent(t *testing.T) {
	simulate(t, quirks{}, func(s *site) {
		s.at(5)
		s.device.Change(func(o *simulator.Options) { o.HangsUpAfter = time.Millisecond })
		s.motion(5, 12)
		s.device.Change(func(o *simulator.Options) { o.HangsUpAfter = 0 })
		s.at(30)
		s.wantEvents("door", "motion 5-12")
		s.wantListening(1, 20, true)
	})
}

func TestAnswerThatCannotBeReadBreaksTheListening(t *testing.T) {
	simulate(t, quirks{GarblesNotifications: true}, func(s *site) {
		s.motion(30, 35)
		s.at(90)
		s.wantListening(1, 20, true)
		s.wantListening(29, 30, false)
		s.wantListening(36, 80, true)
	})
}
