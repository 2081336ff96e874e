package demo_test

import (
	"context"
	"fmt"
	"log"

	"github.com/recorder/recorder/internal/demo"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
)

// firstPicture is a media.Sink that stops at the first picture. A storage.Writer in its place would record.
type firstPicture struct {
	stop func()
	seen bool
}

func (*firstPicture) Begin(bool)        {}
func (*firstPicture) End(reason string) { fmt.Println(reason) }

func (f *firstPicture) Write(sample media.Sample) {
	if sample.Track.Codec.IsVideo() && !f.seen {
		f.seen = true
		fmt.Println(sample.Track.Codec, "keyframe:", sample.Keyframe)
		f.stop()
	}
}

func ExampleStart() {
	server, err := demo.Start()
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	camera, err := ingest.NewCamera(ingest.Config{URL: server.Cameras()[0].URL}, nil)
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	camera.Run(ctx, &firstPicture{stop: stop})
	// Output:
	// H.264 keyframe: true
	// stopped
}
