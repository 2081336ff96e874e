package config

import (
	"fmt"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// MainName is the name of the camera whose events, pause and shards count for this one: its own, unless it is a sub-stream.
func (c Camera) MainName() string {
	if c.SubstreamOf != "" {
		return c.SubstreamOf
	}
	return c.Name
}

// findCamera returns the index of the camera that a key refers to, or reports that there is none and returns -1.
func (s *section) findCamera(key, name string, cameras []Camera) int {
	name = norm.NFC.String(name)
	index := slices.IndexFunc(cameras, func(c Camera) bool { return c.Name == name })
	// A camera whose name could not be read may be the one that is meant.
	if index >= 0 || slices.ContainsFunc(cameras, func(c Camera) bool { return c.Name == "" }) {
		return index
	}
	names := make([]string, len(cameras))
	for i, camera := range cameras {
		names[i] = camera.Name
	}
	mend := "give the name of a [[camera]]"
	if guess := nearest(name, names); guess != "" {
		mend = fmt.Sprintf("did you mean %s?", quote(guess))
	}
	s.fail(key, "no camera is named %s; %s", quote(name), mend)
	return -1
}

// joinSubstream gives a sub-stream the settings that it shares with its camera, which may come later in the file.
func (s *section) joinSubstream(substream *Camera, cameras []Camera) {
	index := s.findCamera("substream_of", substream.SubstreamOf, cameras)
	if index < 0 {
		return
	}
	main := cameras[index]
	switch {
	case main.Name == substream.Name:
		s.fail("substream_of", "names this entry itself; name the entry of the camera's main stream")
		return
	case main.SubstreamOf != "":
		s.fail("substream_of", "%s is itself a sub-stream; name the entry of the camera's main stream", quote(main.Name))
		return
	}
	for _, key := range []string{"onvif", "copies", "shards"} {
		if s.has(key) && !s.excused[key] {
			s.fail(key, "cannot be set for a sub-stream, which shares the events and the shards of its camera; set it for %s", quote(main.Name))
		}
	}
	substream.SubstreamOf, substream.Copies, substream.Shards = main.Name, main.Copies, main.Shards
	if !s.has("schedule") {
		substream.Schedule = main.Schedule
	}
}
