package ingest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheCamerasPageExplainsEveryFaultAndReason(t *testing.T) {
	page, err := os.ReadFile("../../docs/cameras.md")
	if err != nil {
		t.Fatal(err)
	}
	labels := Reasons()
	for _, folder := range []string{".", "../depack", "internal/rtp", "internal/rtsp", "internal/srtp", "internal/clock"} {
		before := len(labels)
		paths, _ := filepath.Glob(folder + "/*.go")
		for _, path := range paths {
			source, _ := os.ReadFile(path)
			for _, match := range regexp.MustCompile(`(?:Kind:\s+|mended\(|dropped\()"(\w+)"`).FindAllSubmatch(source, -1) {
				labels = append(labels, string(match[1]))
			}
		}
		if len(labels) == before {
			t.Errorf("found no faults in %s", folder)
		}
	}
	for _, label := range labels {
		if !strings.Contains(string(page), "`"+label+"`") {
			t.Errorf("the page lacks %s", label)
		}
	}
}
