package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/internal/onvif"
)

// reported returns, for each picture of the first loop, whether the camera says that something is there.
func reported(t *testing.T, seen sighting) (states []bool) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		var isOn atomic.Bool
		go seen.report(ctx, time.Now(), isOn.Store)
		for range loopLength / pictureDuration {
			synctest.Wait()
			states = append(states, isOn.Load())
			time.Sleep(pictureDuration)
		}
	})
	return states
}

func TestEventsMatchThePicturesOfBothStreams(t *testing.T) {
	// These are the parts of each picture in which nothing else moves.
	const road, width, height = "960:130:0:400", 96, 16
	watched := map[string]string{"driveway": road, "street": road, "harbour": "200:64:380:256", "meadow": "960:70:0:470"}
	// Things come into sight by degrees, and headlamps shine ahead.
	const margin = int(800 * time.Millisecond / pictureDuration)

	for _, scene := range scenes {
		states := reported(t, scene.sighting)
		for _, file := range []string{scene.files[0], scene.substreamFile()} {
			pixels, err := run(t, "ffmpeg", "-i", "clips/"+file, "-vf", "scale=960:540,crop="+watched[scene.name]+",scale=96:16",
				"-vsync", "passthrough", "-pix_fmt", "rgb24", "-f", "rawvideo", "-")
			pictures := slices.Collect(slices.Chunk([]byte(pixels), 3*width*height))
			if err != nil || len(pictures) != len(states) {
				t.Fatalf("%s: %d pictures, %v", file, len(pictures), err)
			}
			seen := scene.sighting
			empty := pictures[(seen.from+(seen.length+loopLength)/2)%loopLength/pictureDuration]
			judged := map[bool]int{}
			for i, picture := range pictures {
				if states[(i+margin)%len(states)] != states[i] || states[(i+len(states)-margin)%len(states)] != states[i] {
					continue
				}
				if judged[states[i]]++; differs(picture, empty) != states[i] {
					t.Errorf("%s: the event at picture %d is %t, and the picture is not", file, i, states[i])
				}
			}
			if judged[true] == 0 || judged[false] == 0 {
				t.Errorf("%s: judged %v", file, judged)
			}
		}
	}
}

func differs(a, b []byte) bool {
	for i := range a {
		if max(a[i], b[i])-min(a[i], b[i]) > 40 {
			return true
		}
	}
	return false
}

func TestEachCameraDescribesItsStreamsAsTheyAre(t *testing.T) {
	for _, camera := range start(t).Cameras() {
		described, err := onvif.Describe(t.Context(), onvif.Device{URL: camera.ONVIF + onvif.DefaultPath})
		if err != nil || len(described.Streams) != 2 {
			t.Fatalf("%s: %+v, %v", camera.Name, described, err)
		}
		t.Run(camera.Name, func(t *testing.T) {
			t.Parallel()
			for _, stream := range described.Streams {
				size, err := run(t, "ffprobe", "-v", "quiet", "-rtsp_transport", "tcp", "-analyzeduration", "100000", "-select_streams", "v",
					"-show_entries", "stream=width,height", "-of", "csv=p=0", stream.URL)
				if want := fmt.Sprintf("%d,%d", stream.Width, stream.Height); err != nil || strings.TrimSpace(size) != want {
					t.Errorf("%s is %q (%v), want %s", stream.URL, size, err, want)
				}
			}
		})
	}
}
