package onvif

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/onvif/simulator"
	"github.com/recorder/recorder/pkg/storage"
)

func TestCamerasOfOneDeviceShareASubscription(t *testing.T) {
	simulate(t, quirks{}, func(s *site) {
		other := testDevice
		other.URL, other.Username = "http://CAMERA.test:8080/", "someone else"
		cameras := []Camera{{Name: "door", Device: testDevice}, {Name: "door-small", Device: other}}
		s.hub.Set(cameras)
		s.motion(5, 8)
		s.hub.Set(cameras)
		s.at(10)
		s.hub.Set(cameras[:1])
		s.motion(15, 18)
		s.at(20)
		s.wantEvents("door", "motion 5-8, motion 15-18")
		s.wantEvents("door-small", "motion 5-8")
		if got := s.device.Stats(); got.Created != 1 || s.hub.Status("door-small") != nil {
			s.Errorf("the device saw %+v", got)
		}
		s.hub.Set(nil)
		if s.at(21); s.device.Stats().Live != 0 {
			s.Error("the subscription outlives the last camera")
		}
	})
}

func TestEachChannelOfARecorderGetsItsOwnEvents(t *testing.T) {
	for _, format := range []string{"rtsp://%s/Streaming/Channels/%d01%s", "rtsp://%s/cam/realmonitor?channel=%d&subtype=0%s"} {
		simulate(t, quirks{Slots: 1}, func(s *site) {
			s.device.Change(func(o *simulator.Options) {
				o.Profiles = nil
				for channel := range 3 {
					extra := map[bool]string{true: "&proto=Onvif", false: "?transportmode=unicast"}[strings.Contains(format, "?")]
					o.Profiles = append(o.Profiles, simulator.Profile{URL: fmt.Sprintf(format, "10.9.9.9", channel, extra), Channel: channel, Width: 1})
				}
			})
			s.hub.Set([]Camera{
				{Name: "door", Device: testDevice, StreamURL: fmt.Sprintf(format, "name:p%40ss@camera.test:554", 0, "")},
				{Name: "yard", Device: testDevice, StreamURL: fmt.Sprintf(format, "camera.test", 1, "")},
				{Name: "unplaced", Device: testDevice, StreamURL: "rtsp://camera.test/relay"},
			})
			for i, source := range []simulator.Items{
				{"VideoSourceConfigurationToken": simulator.ConfigurationToken(0)},
				{"Source": simulator.SourceToken(1)},
				{"VideoSourceConfigurationToken": simulator.SourceToken(2)},
				{"InputToken": simulator.SourceToken(2)},
			} {
				s.at(5 + 5*i)
				s.device.Raise(simulator.Notification{Topic: "VideoSource/Motion", Source: source})
			}
			s.at(30)
			s.wantEvents("door", "motion 5-5, motion 20-20")
			s.wantEvents("yard", "motion 10-10, motion 20-20")
			s.wantEvents("unplaced", "motion 5-5, motion 10-10, motion 15-15, motion 20-20")
			if warnings := s.logs.FilterMessageSnippet("several channels").Len(); warnings != 1 {
				s.Errorf("%d warnings", warnings)
			}
		})
	}
}

func TestRestingCameraHoldsNoSubscriptionAndLearnsWhatIsGoingOnAsItWakes(t *testing.T) {
	simulate(t, quirks{}, func(s *site) {
		s.at(5)
		s.device.Raise(simulator.State(motionTopic, "IsMotion", true))
		s.at(10)
		s.hub.Set([]Camera{{Name: "door", Device: testDevice, IsResting: true}})
		s.at(11)
		before := s.device.Stats()
		s.at(100)
		if after := s.device.Stats(); before.Live != 0 || !maps.Equal(before.Requests, after.Requests) || s.hub.Status("door").Failures > 0 {
			s.Errorf("the device saw %+v, and then %+v", before, after)
		}
		s.hub.Set([]Camera{{Name: "door", Device: testDevice}})
		s.motion(102, 105)
		s.at(120)
		s.wantEvents("door", "motion 5-10, motion 100-105")
		s.wantListening(50, 51, false)
		s.wantListening(101, 110, true)
	})
}

func TestRestingCameraGetsNothingFromASubscriptionThatAnotherKeeps(t *testing.T) {
	simulate(t, quirks{Slots: 1}, func(s *site) {
		cameras := []Camera{{Name: "door", Device: testDevice, IsResting: true}, {Name: "yard", Device: testDevice}}
		s.hub.Set(cameras)
		s.at(5)
		s.device.Raise(simulator.State(motionTopic, "IsMotion", true))
		s.at(20)
		cameras[0].IsResting = false
		s.hub.Set(cameras)
		s.motion(25, 30)
		s.at(40)
		s.wantEvents("door", "motion 20-30")
		s.wantEvents("yard", "motion 5-30")
		s.wantListening(10, 11, false)
	})
}

func TestChatterCostsLittleDisk(t *testing.T) {
	folder := t.TempDir()
	simulate(t, quirks{}, func(s *site) {
		store, err := storage.Open(storage.Options{Path: folder, Retention: storage.Retention{MinFreeSet: true}})
		if err != nil {
			s.Fatal(err)
		}
		s.hub.Set(nil)
		s.hub.sink = store
		s.hub.Set([]Camera{{Name: "door", Device: testDevice}})
		s.at(1)
		const notifications = 100 * 60
		for i := range notifications / 2 {
			s.device.Raise(simulator.State(motionTopic, "IsMotion", i%2 == 0), simulator.Notification{Topic: fmt.Sprint("Vendor/Topic", i)})
			time.Sleep(20 * time.Millisecond)
		}
		s.at(65)
		s.hub.Close()
		if err := store.Close(s.Context()); err != nil {
			s.Fatal(err)
		}
		events, err := store.Archive().Events("door", time.Time{}, time.Time{})
		if got := s.hub.Status("door").Notifications; err != nil || got != notifications || len(events) != 2 || events[0].To.Sub(events[0].From) < 59*time.Second {
			s.Errorf("%d notifications gave %+v, %v", got, events, err)
		}
		file, err := os.Stat(filepath.Join(folder, ".recorder", "events", "door", s.start.UTC().Format(time.DateOnly)))
		if err != nil {
			s.Fatal(err)
		}
		if s.Logf("a minute takes %d bytes", file.Size()); file.Size() > 2000 {
			s.Error("that is too much")
		}
	})
}
