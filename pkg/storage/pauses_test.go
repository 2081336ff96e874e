package storage

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func (b *bench) requirePause(camera string, want Pause) {
	b.Helper()
	pauses, err := b.archive().Pauses()
	Must(b, err)
	Equal(b, "pause of "+camera, pauses[camera], want)
}

func TestAPauseSurvivesAPowerCutAndReplacesOnlyItsCamerasOwn(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		timed, lifted := Pause{Paused: true, Changed: AtSecond(1).UTC(), Until: AtSecond(9).UTC()}, Pause{Changed: AtSecond(2).UTC()}
		for _, camera := range []string{"door", "door_1_paused"} {
			Must(b, b.Archive().SetPause(camera, timed))
		}
		Must(b, b.Archive().SetPause("door", lifted))
		Equal(b, "a path is refused", b.Archive().SetPause("../door", timed) != nil, true)
		afterCut := b.FS.PowerCut(t)
		b.stop()
		b.MoveTo(afterCut)
		b.requirePause("door", lifted)
		b.requirePause("door_1_paused", timed)
		files, err := os.ReadDir(b.Folder().StatePath("pauses"))
		Must(b, err)
		Equal(b, "files", len(files), 2)
	})
}

func TestAPauseNeedsNoRoomAndTheLatestOfTwoCounts(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		b.FS.SetSize(1, 1)
		first, second := Pause{Changed: AtSecond(1).UTC()}, Pause{Paused: true, Changed: AtSecond(2).UTC()}
		Must(b, b.Archive().SetPause("door", first))
		b.FS.SetHook(func(op, path string) error {
			if op == "remove" && strings.Contains(path, "pauses") {
				return syscall.EIO
			}
			return nil
		})
		Equal(b, "failure is reported", errors.Is(b.Archive().SetPause("door", second), syscall.EIO), true)
		b.requirePause("door", second)
	})
}

func TestAGapIsCutWhereItsReasonChanged(t *testing.T) {
	const day = 24 * 60 * 60
	type note struct {
		second float64
		reason string
	}
	for name, c := range map[string]struct {
		endReason string
		notes     []note
		from      float64
		want      string
	}{
		"a pause":            {"paused", []note{{10, "paused"}, {2*day - 3, ""}}, 0, "10 paused"},
		"a restart in it":    {"paused", []note{{10, "paused"}, {500, "paused"}, {2*day - 3, ""}, {2*day - 3, "stopped"}}, 0, "10 paused"},
		"down, then paused":  {"closed", []note{{100, "paused"}}, 0, "10 closed, 100 paused"},
		"paused, then down":  {"paused", []note{{100, ""}, {100, "unreachable"}, {100, "stopped"}}, 0, "10 paused, 100 unreachable"},
		"paused, then off":   {"paused", []note{{100, "schedule"}}, 0, "10 paused, 100 schedule"},
		"no pause to end":    {"crash", []note{{100, ""}, {200, "stopped"}}, 0, "10 crash"},
		"beside footage":     {"closed", []note{{5, "paused"}, {2*day + 5, "paused"}}, 0, "10 closed"},
		"the day before":     {"stopped", []note{{100, "schedule"}}, day + 50, "86450 schedule"},
		"off for each night": {"schedule", []note{{100, "closed"}, {day, "schedule"}}, 0, "10 schedule, 100 closed, 86400 schedule"},
	} {
		simulate(t, func(b *bench) {
			b.Backfill("door", AtSecond(0), 10*time.Second, c.endReason)
			b.Backfill("door", AtSecond(2*day), 10*time.Second, "stopped")
			b.start(Options{})
			for _, n := range c.notes {
				b.NoteGapReason("door", AtSecond(n.second), n.reason)
			}
			b.stop()
			_, gaps, err := b.archive().Timeline("door", AtSecond(c.from), time.Time{})
			Must(b, err)
			var got []string
			for _, gap := range gaps {
				got = append(got, fmt.Sprint(gap.Start.Sub(Epoch).Seconds(), " ", gap.Reason))
			}
			Equal(b, name, strings.Join(got, ", "), c.want)
		})
	}
}
