package config

import (
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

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
	names := nameSet{}
	for s := range l.list("camera") {
		camera := defaults
		camera.Name = s.readCameraName(names)
		camera.Source = s.readSource()
		s.readRecording(&camera)
		camera.Copies, camera.Shards = s.readPlacement(defaults.Copies)
		cameras = append(cameras, camera)
	}
	return cameras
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
