package ingest_test

import (
	"context"
	"log"
	"time"

	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

// This records one camera for a minute.
func ExampleCamera_Run() {
	camera, err := ingest.NewCamera(ingest.Config{URL: "rtsp://127.0.0.1:8554/door"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	store, err := storage.Open(storage.Options{Path: "footage"})
	if err != nil {
		log.Fatal(err)
	}
	writer, err := store.NewWriter(storage.WriterOptions{Camera: "door"})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	camera.Run(ctx, writer)
	if err := store.Close(context.Background()); err != nil {
		log.Print(err)
	}
}
