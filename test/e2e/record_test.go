package e2e_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

func TestFootageIsBitExactAcrossCuts(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	for _, format := range []string{"fmp4", "raw"} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			sources := map[string]stream{}
			var blocks []string
			add := func(name, url string, source stream, lines ...string) {
				sources[name] = source
				blocks = append(blocks, cameraBlock(name, url, append(lines, fmt.Sprintf("format = %q", format))...))
			}
			for _, source := range streams {
				add(source.name, server.url(source), source)
			}
			add("basic", server.urlWithLogin("basic", h264AAC), h264AAC, loginLines(cameraPassword))
			add("digest", server.urlWithLogin("digest", h264AAC), h264AAC, loginLines(cameraPassword))
			add("udp", server.url(h264AAC), h264AAC, `transport = "udp"`)
			names := slices.Sorted(maps.Keys(sources))

			site := newSite(t, blocks...)
			recorder := site.start()
			recorder.waitForSegments(5, names...)
			received := recorder.metrics()
			recorder.stop()

			for _, name := range names {
				t.Run(name, func(t *testing.T) { site.wantStream(t, name, sources[name], received) })
			}
			if format == "raw" {
				t.Run("faad", func(t *testing.T) { wantFaadToDecode(t, site.files(t, h264AAC.name, ".aac")) })
			}
			site.verify()
		})
	}
}

func (s site) wantStream(t *testing.T, camera string, source stream, received scrape) {
	for _, metric := range []string{"recorder_dropped_frames_total", "recorder_lost_packets_total", "recorder_gaps_total", "recorder_reconnects_total"} {
		if count := received.of(camera, metric); count != 0 {
			t.Errorf("%s = %v, want 0", metric, count)
		}
	}
	var videoSeconds, audioSeconds float64
	if source.video != nil {
		videoSeconds = s.wantWhole(t, camera, source.video, received)
	}
	if source.audio != nil {
		audioSeconds = s.wantWholeSound(t, camera, source.audio)
	}
	// Five segments hold at least three whole ones of about 2 s.
	if max(videoSeconds, audioSeconds) < 5 || source.video != nil && source.audio != nil && math.Abs(videoSeconds-audioSeconds) > 1.5 {
		t.Errorf("%.1f s of video and %.1f s of audio", videoSeconds, audioSeconds)
	}
}

// wantFaadToDecode checks that the files, joined, give the same samples as the source.
func wantFaadToDecode(t *testing.T, files []string) {
	faad := testtool.Need(t, "faad")
	decode := func(file string) []byte { return run(t, faad, "-q", "-f", "2", "-w", file) }
	var joined []byte
	for _, file := range files {
		joined = append(joined, readFile(t, file)...)
	}
	path := filepath.Join(t.TempDir(), "joined.aac")
	writeFile(t, path, string(joined))
	const fiveSeconds = 5 * 16000 * 2
	if got := decode(path); len(got) < fiveSeconds || !bytes.HasPrefix(decode(aac.path()), got) {
		t.Errorf("faad's %d bytes are not the start of the source", len(got))
	}
	if len(decode(files[1])) == 0 {
		t.Errorf("faad gets nothing from %s alone", files[1])
	}
}
