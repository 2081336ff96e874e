package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

// BenchmarkEventRoutes asks what the page asks, of 64 cameras with 100,000 events in 30 days.
func BenchmarkEventRoutes(b *testing.B) {
	const cameras, rounds, perRound = 64, 7, 224 // a store queues only so many events of a camera
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	folder, state, now := b.TempDir(), &fixedStatus{stats: storage.Stats{Indexed: true}}, time.Now()
	for i := range cameras {
		state.cameras = append(state.cameras, status.Camera{Name: fmt.Sprint("camera-", i)})
	}
	for round := range rounds {
		store, err := storage.Open(storage.Options{Path: folder, Retention: storage.Retention{MinFreeSet: true}})
		must(err)
		for c, camera := range state.cameras {
			for i := range perRound {
				from := now.Add(-30 * units.Day / (rounds * perRound) * time.Duration(round*perRound+i)).Add(-time.Duration(c) * time.Second)
				store.NoteEvent(camera.Name, storage.Event{Kind: storage.EventKinds()[i%3], From: from, To: from.Add(time.Second)})
			}
		}
		must(store.Close(b.Context()))
	}
	archive, err := storage.OpenArchive(folder)
	must(err)
	server := New(Options{Loopback: true, Status: state, Archive: archive})

	for name, path := range map[string]string{
		"list": "events", "list of a kind that never occurs": "events?kind=tamper",
		"last of each camera": "events/latest", "marks of a month": "cameras/camera-0/activity?from=-30d&to=now",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				response := httptest.NewRecorder()
				if server.ServeHTTP(response, newRequest("GET /api/v1/"+path, "")); response.Code != http.StatusOK {
					b.Fatal(response.Body)
				}
			}
		})
	}
}
