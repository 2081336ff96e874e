package mux

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testmedia"
)

// The marked file has a damaged third picture, and has lost its sixth picture and its fourth audio frame.
func TestMarksOfVersion1StillShow(t *testing.T) {
	data, err := os.ReadFile(filepath.Join("testdata", "version1", "h264-aac-marked.mp4"))
	must(t, err)
	report := disk{Main: data}.check(t)
	at := func(milliseconds int) time.Time { return tinyStart.Add(time.Duration(milliseconds) * time.Millisecond) }
	got := append(report.Fragments[0].Video.Damage(), report.Fragments[0].Audio.Damage()...)
	if want := []Damage{{at(80), at(120), false}, {at(200), at(240), true}, {at(192), at(256), true}}; len(report.Problems) > 0 || !slices.Equal(got, want) {
		t.Errorf("marks %v, problems %v", got, report.Problems)
	}
}

// The files in testdata/version1 were written by the first release and must never be made again.
// Each holds 1.2 s, and NAME.md5 lists its pictures.
func TestFilesOfVersion1StillOpen(t *testing.T) {
	for name, extensions := range map[string][]string{
		"h264-aac":       {".mp4"},
		"h265-ulaw-open": {".mp4"},
		"h264-aac-raw":   {".idx", ".h264", ".aac"},
		"h265-alaw-raw":  {".idx", ".h265", ".alaw"},
	} {
		t.Run(name, func(t *testing.T) {
			read := func(extension string) []byte {
				data, err := os.ReadFile(filepath.Join("testdata", "version1", name+extension))
				must(t, err)
				return data
			}
			var d disk
			for part, extension := range extensions {
				d[part] = read(extension)
			}
			report := d.check(t)
			video, audio := d.samples(t)
			if report.Version != 1 || report.Camera != "door" || report.Closed == strings.HasSuffix(name, "open") || len(report.Problems) > 0 ||
				!report.Start.Equal(tinyStart) || report.End.Sub(report.Start) != 1200*time.Millisecond || len(video) != 30 || len(audio) < 10 {
				t.Fatalf("%d pictures, %d audio frames, %+v", len(video), len(audio), report)
			}

			// A later release must also be able to mend them.
			d[Main] = append(bytes.Repeat([]byte{0}, 200), d[Main][200:]...)
			d.apply(d.check(t).Repair("crash"))
			path, _ := d.save(t)
			if !slices.Equal(testmedia.Pictures(t, path), strings.Fields(string(read(".md5")))) {
				t.Error("the pictures differ")
			}
		})
	}
}
