package onvif

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// message makes a notification from a line such as "initialized Some/Topic Rule:one IsMotion=true". A + in a value is a space.
func message(line string) notification {
	n := notification{operation: "changed"}
	for field := range strings.FieldsSeq(line) {
		if name, value, ok := strings.Cut(field, "="); ok {
			n.data = append(n.data, item{name, strings.ReplaceAll(value, "+", " ")})
		} else if name, value, ok := strings.Cut(field, ":"); ok {
			n.source = append(n.source, item{name, value})
		} else if strings.Contains(field, "/") {
			n.topic = field
		} else {
			n.operation = field
		}
	}
	return n
}

var epoch = time.Date(2026, 1, 2, 3, 0, 0, 0, time.UTC)

// follow gives a tracker the messages of each second, parted by semicolons, for so many seconds.
func follow(script map[int]string, seconds int) *journal {
	j := newJournal()
	t := newTracker("door", j, epoch)
	for second := range seconds + 1 {
		now := epoch.Add(time.Duration(second) * time.Second)
		t.advance(now)
		if script[second] != "" {
			for line := range strings.SplitSeq(script[second], ";") {
				t.take(message(line).interpret())
			}
			t.advance(now)
		}
	}
	t.disconnect()
	return j
}

func TestTopicsGiveTheirKinds(t *testing.T) {
	// Each message comes at second 1. A state lasts until the end, at second 3, and a moment does not.
	for line, want := range map[string]string{
		"RuleEngine/CellMotionDetector/Motion IsMotion=true":                      "motion 1-3",
		"VideoSource/MotionAlarm State=true":                                      "motion 1-3",
		"RuleEngine/MotionRegionDetector/Motion State=1":                          "motion 1-3",
		"VideoAnalytics/MotionDetection motion=1":                                 "motion 1-3",
		"RuleEngine/ObjectDetection/Object ClassTypes=Human+Vehicle":              "person 1-3, vehicle 1-3",
		"RuleEngine/ObjectDetection/Object ClassTypes=animal,Drone,Car,Truck":     "animal 1-3, other 1-3, vehicle 1-3",
		"RuleEngine/ObjectDetection/Object ClassTypes=":                           "",
		"RuleEngine/ObjectDetection/Object State=false ClassTypes=Human":          "",
		"RuleEngine/FieldDetector/ObjectsInside Rule:MyHumanRule IsInside=true":   "intrusion 1-3",
		"RuleEngine/LineDetector/Crossed ObjectId=0":                              "line_crossing 1-1",
		"RuleEngine/LineDetector/Crossed ObjectId=1 ClassTypes=Human":             "person 1-1, line_crossing 1-1",
		"UserAlarm/IVA/HumanShapeDetect State=true":                               "person 1-3",
		"VehicleAlarm/IVB/VehicleDetect State=true":                               "vehicle 1-3",
		"RuleEngine/MyRuleDetector/PeopleDetect State=true":                       "person 1-3",
		"RuleEngine/MyRuleDetector/PeopleDetect IsMotion=true":                    "person 1-3",
		"RuleEngine/MyRuleDetector/VehicleDetect State=true":                      "vehicle 1-3",
		"RuleEngine/MyRuleDetector/DogCatDetect State=true":                       "animal 1-3",
		"RuleEngine/MyRuleDetector/FaceDetect State=true":                         "person 1-3",
		"RuleEngine/MyRuleDetector/Package State=true":                            "other 1-3",
		"RuleEngine/MyRuleDetector/Visitor State=true":                            "doorbell 1-3",
		"RuleEngine/PeopleDetector/People IsPeople=true":                          "person 1-3",
		"RuleEngine/TPSmartEventDetector/TPSmartEvent IsVehicle=true IsPet=false": "vehicle 1-3",
		"RuleEngine/TPSmartEventDetector/TPSmartEvent IsSmart=true IsPet=true":    "animal 1-3",
		"RuleEngine/CellMotionDetector/TpSmartEvent IsPet=true":                   "animal 1-3",
		"RuleEngine/CellMotionDetector/TpSmartEvent IsTpSmartEvent=true":          "other 1-3",
		"RuleEngine/CellMotionDetector/People IsPeople=true":                      "person 1-3",
		"RuleEngine/CellMotionDetector/Intrusion IsIntrusion=true":                "intrusion 1-3",
		"RuleEngine/CellMotionDetector/LineCross IsLineCross=true":                "line_crossing 1-3",
		"RuleEngine/CellMotionDetector/Tamper IsTamper=true":                      "tamper 1-3",
		"VideoSource/GlobalSceneChange/ImagingService State=true":                 "tamper 1-3",
		"CameraApplicationPlatform/VMD/Camera1ProfileANY active=1":                "other 1-3",
		"CameraApplicationPlatform/ObjectAnalytics/Device1Scenario1 active=0":     "",
		"Device/Trigger/DigitalInput LogicalState=true":                           "other 1-3",
		"Vendor/SDCard/Interface Carpet=true":                                     "other 1-3",
		"Vendor/Unheard Text=hello":                                               "other 1-1",
		"Monitoring/ProcessorUsage Value=34":                                      "",
		"initialized RuleEngine/CellMotionDetector/Motion IsMotion=false":         "",
		"initialized VideoSource/MotionAlarm State=true":                          "motion 1-3",
		"initialized CameraApplicationPlatform/VMD/Camera1Profile1 active=1":      "other 1-3",
		"initialized RuleEngine/LineDetector/Crossed ObjectId=7":                  "",
		"initialized Device/Status/SystemReady ready=1":                           "",
	} {
		if got := follow(map[int]string{1: line}, 3).summary("door", epoch); got != want {
			t.Errorf("%s gives %q, want %q", line, got, want)
		}
	}
}

func TestNotificationsMergeIntoEvents(t *testing.T) {
	const cell, alarm, object = motionTopic + " IsMotion=", "VideoSource/MotionAlarm State=", "RuleEngine/ObjectDetection/Object ClassTypes="
	const line = "RuleEngine/LineDetector/Crossed ObjectId=1"
	for name, c := range map[string]struct {
		script map[int]string
		want   string
	}{
		"one motion on two topics": {map[int]string{2: cell + "true", 3: alarm + "true", 8: cell + "false", 12: alarm + "false"}, "motion 2-12"},
		"repeats":                  {map[int]string{2: cell + "true", 4: cell + "true", 9: cell + "false", 14: cell + "false"}, "motion 2-9"},
		"a short break":            {map[int]string{2: cell + "true", 4: cell + "false", 5: cell + "true", 7: cell + "false"}, "motion 2-7"},
		"a longer break":           {map[int]string{2: cell + "true", 4: cell + "false", 6: cell + "true", 7: cell + "false"}, "motion 2-4, motion 6-7"},
		"on and off in one pull":   {map[int]string{2: cell + "true;" + cell + "false"}, "motion 2-2"},
		"two rules":                {map[int]string{2: cell + "true Rule:a", 3: cell + "false Rule:b", 6: cell + "false Rule:a"}, "motion 2-6"},
		"items in another order":   {map[int]string{2: cell + "true Rule:a Source:b", 6: cell + "false Source:b Rule:a"}, "motion 2-6"},
		"a list that changes":      {map[int]string{2: object + "Human", 4: object + "Human+Vehicle", 6: object + "Vehicle", 9: object}, "person 2-6, vehicle 4-9"},
		"a deleted property":       {map[int]string{2: cell + "true", 5: "deleted " + motionTopic}, "motion 2-5"},
		"moments":                  {map[int]string{2: line, 3: line, 9: line}, "line_crossing 2-3, line_crossing 9-9"},
		"a disconnection":          {map[int]string{1490: cell + "true"}, "motion 1490-1500"},
		"no end":                   {map[int]string{2: cell + "true"}, "motion 2-602"},
		"repeats without end":      {map[int]string{2: cell + "true", 500: cell + "true", 1000: cell + "true"}, "motion 2-602, motion 602-1202, motion 1202-1500"},
	} {
		if got := follow(c.script, 1500).summary("door", epoch); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestUnknownTopicIsKeptAsTheNote(t *testing.T) {
	topic := "Vendor/" + strings.Repeat("é", 200)
	events := follow(map[int]string{1: topic + " State=true;Vendor/Twin State=true"}, 3).events["door"]
	if len(events) != 1 || len(events[0].Note) != 199 || !strings.HasPrefix(topic, events[0].Note) {
		t.Errorf("got %+v", events)
	}
}

func TestStatesAreBounded(t *testing.T) {
	tracker := newTracker("door", newJournal(), epoch)
	for i := range 10 * maxStates {
		tracker.take(message(fmt.Sprintf("Vendor/Topic%d Object:%[1]d State=true", i)).interpret())
	}
	if len(tracker.states) != maxStates || len(tracker.events) != 1 {
		t.Errorf("%d states and %d events", len(tracker.states), len(tracker.events))
	}
}

func TestStepOfTheHostsClockCutsEventsAndListening(t *testing.T) {
	for step, want := range map[int]string{-3600: "motion 0-5, motion -3594--3590", 3600: "motion 0-5, motion 3606-3610"} {
		j := newJournal()
		tracker := newTracker("door", j, epoch)
		tracker.take(message(motionTopic + " IsMotion=true").interpret())
		for second := 1; second <= 10; second++ {
			now := epoch.Add(time.Duration(second+second/6*step) * time.Second)
			tracker.advance(now)
			tracker.listened(epoch, now)
		}
		tracker.disconnect()
		if got := j.summary("door", epoch); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if skipped := epoch.Add(time.Duration(step/2) * time.Second); j.listened("door", skipped, skipped) {
			t.Errorf("listening is %v", j.listening)
		}
	}
}

func TestListeningNeverOutrunsTheEventsThatWereNoted(t *testing.T) {
	j := newJournal()
	tracker := newTracker("door", j, epoch)
	tracker.take(message(motionTopic + " IsMotion=true").interpret())
	for second := range 20 {
		now := epoch.Add(time.Duration(second) * time.Second)
		tracker.advance(now)
		tracker.listened(epoch, now)
		if noted := j.events["door"][0].To; j.listened("door", epoch, noted.Add(time.Millisecond)) {
			t.Fatalf("at second %d the event is noted to %v, and listening is %v", second, noted, j.listening)
		}
	}
	if !j.listened("door", epoch, epoch.Add(15*time.Second)) {
		t.Errorf("listening is %v", j.listening)
	}
}
