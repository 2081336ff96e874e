package players_test

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/export"
	"github.com/recorder/recorder/test/testtool"
)

func TestAClipWithSubtitlesPlaysAndMPVShowsThemUnasked(t *testing.T) {
	c := cases[1]
	archive, _ := record(t, samplesOf(t, c.spec))
	clip := saveClipWith(t, archive, clipFrom, clipTo, export.Options{Subtitles: time.UTC})
	for _, p := range players {
		expect(t, p, clip, clipTo-clipFrom, c.hidden, c.leadIn)
	}
	shown, err := exec.CommandContext(t.Context(), testtool.Need(t, "mpv"), "--no-config", "--load-scripts=no", "--ytdl=no",
		"--vo=null", "--ao=null", "--term-status-msg=${sub-text}", clip).CombinedOutput()
	if err != nil || !strings.Contains(string(shown), "2026-01-02 03:04:07 +00:00") {
		t.Errorf("mpv shows %s (%v)", shown, err)
	}
}
