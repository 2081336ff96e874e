package browser

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// serveLive records the clip, in a loop, as the camera "door".
func serveLive(b *testing.B, clip numberedClip) (*recorder, *numberedCamera) {
	camera := startNumberedCamera(b, clip)
	server := newPlantedArchive(b).serve(map[string]string{"door": camera.url})
	server.awaitFootage(b, "H.264", 2*time.Second)
	return server, camera
}

// BenchmarkLiveDelay measures from the moment at which the camera begins to send a picture.
func BenchmarkLiveDelay(b *testing.B) {
	clip := cameraLikeClip(b)
	server, camera := serveLive(b, clip)
	b.Run("live.mp4", func(b *testing.B) {
		var delays []time.Duration
		for b.Loop() {
			delays = append(delays, streamDelays(b, server, camera, clip)...)
		}
		report(b, "delay", delays)
	})
	inEachEngine(b, func(b *testing.B, browser driver) {
		var delays []time.Duration
		for b.Loop() {
			page := openWindow(b, browser, liveLink(server, "door"))
			page.awaitMotion("door")
			for _, seen := range page.watchLong("door", *watchFor) {
				at := fromMilliseconds(seen.At)
				delays = append(delays, at.Sub(camera.taken(seen.Number, at)))
			}
		}
		report(b, "delay", delays)
	})
}

// streamDelays knows each picture by its bytes. Those from before the request only lead up to the present, and do not count.
func streamDelays(b *testing.B, server *recorder, camera *numberedCamera, clip numberedClip) (delays []time.Duration) {
	numbers := map[string]int{}
	for number, sample := range clip.samples {
		var units h264.AVCC
		check(b, units.Unmarshal(sample.Data))
		numbers[string(units[len(units)-1])] = number
	}
	asked := time.Now()
	response, err := http.Get(server.url + "/api/v1/cameras/door/live.mp4")
	check(b, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		b.Fatalf("live.mp4: %s", response.Status)
	}
	for time.Since(asked) < *watchFor {
		var header struct {
			Size uint32
			Type [4]byte
		}
		check(b, binary.Read(response.Body, binary.BigEndian, &header))
		body := make([]byte, int(header.Size)-binary.Size(header))
		_, err := io.ReadFull(response.Body, body)
		check(b, err)
		for arrived := time.Now(); string(header.Type[:]) == "mdat" && len(body) > 0; {
			end := 4 + binary.BigEndian.Uint32(body)
			if number, ok := numbers[string(body[4:end])]; ok && camera.taken(number, arrived).After(asked) {
				delays = append(delays, arrived.Sub(camera.taken(number, arrived)))
			}
			body = body[end:]
		}
	}
	return delays
}

// BenchmarkLiveMemory gives the browser's memory in each quarter of a live view, as the median of 15 readings.
func BenchmarkLiveMemory(b *testing.B) {
	const readings = 15
	server, camera := serveLive(b, cameraLikeClip(b))
	inEachEngine(b, func(b *testing.B, browser driver) {
		for b.Loop() {
			page := openWindow(b, browser, liveLink(server, "door"))
			for quarter := 1; quarter <= 4; quarter++ {
				var sizes []int
				for range readings {
					time.Sleep(*watchFor / 4 / readings)
					page.awaitMotion("door") // a player that has stopped needs no memory
					sizes = append(sizes, browserKiB(b, server))
				}
				slices.Sort(sizes)
				b.ReportMetric(float64(sizes[readings/2])/1024, fmt.Sprintf("quarter-%d-MiB", quarter))
			}
			seen := page.watchLong("door", time.Second)[0]
			at := fromMilliseconds(seen.At)
			b.ReportMetric(float64(at.Sub(camera.taken(seen.Number, at)).Milliseconds()), "last-delay-ms")
		}
		b.ReportMetric(0, "ns/op")
	})
}

// browserKiB adds up the proportional set sizes of all that the benchmark has started, but for the recorder.
// A tab's video is spread over several of the browser's processes, and is not in the script's heap.
func browserKiB(b *testing.B, server *recorder) (total int) {
	field := func(pid int, file, name string) (value int) {
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file)) // the process may have ended
		_, rest, _ := strings.Cut(string(text), "\n"+name+":")
		_, _ = fmt.Sscan(rest, &value)
		return value
	}
	folders, err := filepath.Glob("/proc/[0-9]*")
	check(b, err)
	children := map[int][]int{}
	for _, folder := range folders {
		if pid, _ := strconv.Atoi(filepath.Base(folder)); pid != server.process.Pid {
			parent := field(pid, "status", "PPid")
			children[parent] = append(children[parent], pid)
		}
	}
	for waiting := children[os.Getpid()]; len(waiting) > 0; waiting = append(waiting[1:], children[waiting[0]]...) {
		total += field(waiting[0], "smaps_rollup", "Pss")
	}
	if total == 0 {
		b.Fatal("/proc shows no memory for the browser")
	}
	return total
}
