package config

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/recorder/recorder/internal/schedule"
	"github.com/recorder/recorder/pkg/storage"
)

// nameSet holds the names in use, folded as Windows and macOS fold file names.
type nameSet map[string]*value

func (taken nameSet) claim(s *section, name string) {
	folded := norm.NFC.String(cases.Fold().String(norm.NFD.String(name)))
	switch first := taken[folded]; {
	case first == nil:
		taken[folded] = s.values["name"]
	case norm.NFC.String(strings.TrimSpace(first.text)) == name:
		s.fail("name", "%s is already used on line %d; choose another name", quote(name), first.line)
	default:
		s.fail("name", "%s differs from %s on line %d only in letter case; choose another name",
			quote(name), quote(first.text), first.line)
	}
}

func (l *loader) readCameras(defaults Camera) []Camera {
	var cameras []Camera
	var sections []*section
	names := nameSet{}
	for s := range l.list("camera") {
		camera := defaults
		camera.Name = s.readCameraName(names)
		camera.Source = s.readSource()
		camera.SecretProblem = s.doWithoutSecrets("camera " + camera.Name)
		s.readRecording(&camera)
		camera.Copies, camera.Shards = s.readPlacement(defaults.Copies)
		camera.SegmentDuration = cmp.Or(camera.SegmentDuration, camera.defaultSegmentDuration())
		camera.Title, _ = s.text("title")
		camera.SubstreamOf, _ = s.word("substream_of")
		camera.ONVIF = s.readONVIF(camera.Source)
		if s.has("onvif") {
			camera.ONVIFTrust = s.readONVIFTrust(camera.Source)
			camera.ONVIFSecretProblem = cmp.Or(s.doWithoutSecrets("the events of camera "+camera.Name), camera.SecretProblem)
		}
		camera.Schedule = s.readSchedule()
		cameras, sections = append(cameras, camera), append(sections, s)
	}
	for i, s := range sections {
		if cameras[i].SubstreamOf != "" && !l.gaveUp() {
			s.joinSubstream(&cameras[i], cameras)
		}
	}
	return cameras
}

// HasSchedule reports whether there are times at which the camera is not to record.
func (c Camera) HasSchedule() bool { return !c.Schedule.IsAlways() }

func (s *section) readSchedule() (all schedule.Schedule) {
	for i, entry := range s.texts("schedule", `["Mon-Fri 18:00-07:00", "Sat-Sun"]`, "record always") {
		times, err := schedule.Parse(entry)
		switch {
		case s.gaveUp():
			return all
		case err != nil && (mayHoldLogin(entry) || len(entry) > maxQuotedBytes):
			s.fail("schedule", `entry %d is not days and times; write it like "Mon-Fri 18:00-07:00"`, i+1)
		case err != nil:
			s.fail("schedule", "in %s, %v", quote(entry), err)
		case i == 0:
			all = times
		default:
			all = all.Union(times)
		}
	}
	return all
}

func (s *section) readCameraName(taken nameSet) string {
	name, ok := s.require("name", "front-door")
	if !ok {
		return ""
	}
	name = norm.NFC.String(name) // the folder must not depend on how an editor encodes accents
	switch err := storage.ValidateCameraName(name); {
	case mayHoldLogin(name):
		s.fail("name", `must be a folder name of letters, digits, "-", "_" and "."; an address belongs in url`)
	case err != nil:
		s.fail("name", "%v", err)
	default:
		taken.claim(s, name)
	}
	return name
}

func (s *section) readPlacement(defaultCopies int) (copies int, shards []int) {
	copies = s.integer("copies", defaultCopies, 1, MaxShards)
	pin := s.values["shards"]
	if pin == nil {
		return copies, nil
	}
	valid := pin.kind == unstable.Array
	for _, item := range pin.items {
		index, ok := item.integer(0, MaxShards-1)
		valid = valid && ok
		shards = append(shards, index)
	}
	slices.Sort(shards)
	shards = slices.Compact(shards)
	switch {
	case !valid || len(shards) < len(pin.items):
		s.fail("shards", "must be a list of different shard numbers, which count from 0, as in [0] or [0, 2]")
	case len(shards) == 0:
		return copies, nil
	case s.has("copies") && !s.excused["copies"] && copies != len(shards):
		s.fail("copies", "is %d, but shards names %d; remove copies, or name a shard for each", copies, len(shards))
	}
	return len(shards), shards
}
