package main

import (
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const titledCameras = `
[[camera]]
name = "door"
title = "Café \u202erooD"
url = "rtsp://camera.example/1"
[[camera]]
name = "door-small"
substream_of = "door"
url = "rtsp://camera.example/2"
[[camera]]
name = "yard"
url = "rtsp://camera.example/3"
`

func TestEventsOfAllCamerasAreShownOnceInOrderOfTime(t *testing.T) {
	path := useConfig(t, titledCameras)
	for _, camera := range []string{"door", "yard"} {
		recordSessions(t, path, camera, storage.FMP4, fourSeconds(t, halfPastTwo))
	}
	invoke("events").expect(t, exitOK, "There are no events.")
	invoke("events", "--json").expect(t, exitOK, `"events": []`)

	store, err := storage.Open(storage.Options{Path: path, Retention: storage.Retention{MinFreeSet: true}})
	mustSucceed(t, err)
	later := halfPastTwo.Add(2 * time.Second)
	mustSucceed(t, store.AddEvent(t.Context(), "door", storage.Event{Kind: "person", From: later, To: later.Add(time.Second), Source: "api", Note: "a\x1b\nb"}))
	mustSucceed(t, store.AddEvent(t.Context(), "yard", storage.Event{Kind: "animal", From: halfPastTwo, To: halfPastTwo, Source: "onvif"}))
	mustSucceed(t, store.Close(t.Context()))

	all := invoke("events").expect(t, exitOK, `NOTE 2026-01-02 14:30:00 CET 0s yard animal onvif 2026-01-02 14:30:02 CET 1s door person api a\u001b\u000ab`)
	if lines := strings.Count(all.out, "\n"); lines != 3 {
		t.Errorf("printed %d lines", lines)
	}
	invoke("events", "--camera", "door-small").expect(t, exitOK, "door person").expectNo(t, "yard")
	invoke("events", "--from", "2026-01-02 14:30:01", "--json").expect(t, exitOK,
		`"camera": "door", "kind": "person", "from": "2026-01-02T13:30:02.000Z", "to": "2026-01-02T13:30:03.000Z", "source": "api"`).expectNo(t, "yard")
	invoke("events", "--to", "2026-01-02").expect(t, exitOK, "no events in this range")
	invoke("events", "--camera", "../door").expect(t, exitFailure, "no camera")
}

func TestListShowsATitleAsText(t *testing.T) {
	recordSessions(t, useConfig(t, titledCameras), "door", storage.FMP4, fourSeconds(t, halfPastTwo))
	invoke("list").expect(t, exitOK, `door (Café \u202erooD): 4s of footage`, "yard: no footage")
	invoke("list", "--json").expect(t, exitOK, `"name": "door", "title": "Café `)
}
