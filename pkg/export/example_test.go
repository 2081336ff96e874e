package export_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/recorder/recorder/pkg/export"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

// This exports three seconds from a storage folder.
func ExamplePlan() {
	folder, err := os.MkdirTemp("", "footage")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	noon := time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
	if err := recordTenSeconds(folder, "door", noon); err != nil {
		log.Fatal(err)
	}

	archive, err := storage.OpenArchive(folder)
	if err != nil {
		log.Fatal(err)
	}
	clip, err := export.Plan(context.Background(), archive, "door", noon.Add(2*time.Second), noon.Add(5*time.Second))
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = clip.Close() }()

	// A clip reads like an MP4 file: copy it to one, or pass it to http.ServeContent.
	if _, err := io.Copy(io.Discard, clip); err != nil {
		log.Fatal(err)
	}
	info := clip.Info()
	fmt.Println(info.Duration, "of", info.Audio.Codec, "from", info.From.Format(time.TimeOnly))
	// Output: 3s of G.711 µ-law from 12:00:02
}

// recordTenSeconds stands in for a camera. It sends only sound, which needs no encoder.
func recordTenSeconds(folder, camera string, start time.Time) error {
	store, err := storage.Open(storage.Options{Path: folder, Retention: storage.Retention{MinFreeSet: true}})
	if err != nil {
		return err
	}
	writer, err := store.NewWriter(storage.WriterOptions{Camera: camera})
	if err != nil {
		return errors.Join(err, store.Close(context.Background()))
	}
	const step = 20 * time.Millisecond
	track := &media.Track{Codec: media.ULaw, ClockRate: 8000, Channels: 1}
	writer.Begin(false)
	for at := time.Duration(0); at < 10*time.Second; at += step {
		writer.Write(media.Sample{Track: track, Data: make([]byte, 160), DTS: at, PTS: at, Duration: step, Wall: start.Add(at), Keyframe: true})
	}
	writer.End("stopped")
	return store.Close(context.Background())
}
