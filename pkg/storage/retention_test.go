package storage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// withHours gives each camera a one-second segment at each of the last hours before the epoch, and returns its size.
func (b *bench) withHours(hours int, cameras ...string) (segmentBytes int64) {
	b.start(Options{})
	for _, camera := range cameras {
		for hour := hours; hour > 0; hour-- {
			b.backfill(camera, epoch.Add(-time.Duration(hour)*time.Hour), 1)
		}
	}
	b.stop()
	return b.segments(cameras[0])[0].Bytes
}

// requireHours lets retention run, then checks which segments of withHours are left.
func (b *bench) requireHours(camera string, want ...int) {
	b.Helper()
	settle()
	var got []int
	for _, segment := range b.segments(camera) {
		if segment.Start.Before(epoch) {
			got = append(got, int(epoch.Sub(segment.Start)/time.Hour))
		}
	}
	equal(b, "hours of "+camera, fmt.Sprint(got), fmt.Sprint(want))
}

func maxAge(age time.Duration) Retention { return Retention{Limits: Limits{MaxAge: age}} }

func TestACamerasOwnMaxAgeOverridesTheDefaultEitherWay(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(5, "longer", "shorter", "removed", "forever")
		retention := maxAge(150 * time.Minute)
		retention.Cameras = map[string]Limits{
			"longer": {MaxAge: 270 * time.Minute}, "shorter": {MaxAge: 90 * time.Minute}, "forever": {MaxAge: 100 * 365 * oneDay},
		}
		b.start(Options{Retention: retention})
		b.requireHours("longer", 4, 3, 2, 1)
		b.requireHours("shorter", 1)
		b.requireHours("removed", 2, 1)
		b.requireHours("forever", 5, 4, 3, 2, 1)
		equal(b, "deleted", b.Stats().Deleted["max_age"], 8)
		equal(b, "oldest", b.Stats().Cameras["removed"].Oldest, epoch.Add(-2*time.Hour))
	})
}

func TestLoweringMaxAgeTakesEffectAtOnce(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(80, "door")
		b.start(Options{})
		settle()
		equal(b, "segments without a limit", b.Stats().Cameras["door"].Segments, 80)
		b.SetRetention(maxAge(150 * time.Minute))
		b.requireHours("door", 2, 1)
	})
}

func TestMaxSizeDeletesTheOldestOfAllCameras(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.withHours(4, "a")
		b.withHours(2, "b", "c")
		b.start(Options{Retention: Retention{Limits: Limits{MaxSize: 5 * size}, Cameras: map[string]Limits{"c": {MaxSize: size}}}})
		b.requireHours("a", 2, 1)
		b.requireHours("b", 2, 1)
		b.requireHours("c", 1)
		equal(b, "deleted", b.Stats().Deleted["max_size"], 3)
	})
}

func TestRetentionRemovesEmptyFoldersAndNothingElse(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.withHours(1, "gone", "shared")
			foreign := []string{
				"notes.txt", "lost+found/1", "shared/1999-12-31/notes.txt", "shared/1999-12-31/shared_copy.mp4",
				"shared/1999-12-31/shared_1999-12-31T23-00-00.000Z.mp4.bak", "shared/1999-12-31/shared_1999-12-31T23-00-00.000Z.aac",
				"photos/1999-01-01/gone_1999-01-01T00-00-00.000Z.mp4",
			}
			for _, name := range foreign {
				must(b, os.MkdirAll(filepath.Dir(filepath.Join(b.root, name)), 0o750))
				must(b, os.WriteFile(filepath.Join(b.root, name), nil, 0o600))
			}
			must(b, os.MkdirAll(filepath.Join(b.root, "albums/1999-01-01"), 0o750))
			b.start(Options{Retention: Retention{Limits: Limits{MaxSize: 1}}})
			c := b.camera("door", format, 10*time.Second)
			record(15*time.Second, c)
			b.requireTimeline("door", "10-14")
			for _, name := range append(foreign, "albums/1999-01-01") {
				equal(b, name+" exists", exists(filepath.Join(b.root, name)), true)
			}
			c.finish()
			settle()
			for _, name := range []string{"gone", "door", ".recorder/index/gone"} {
				equal(b, name+" exists", exists(filepath.Join(b.root, name)), false)
			}
		})
	})
}

func TestASegmentThatCannotBeDeletedStopsNoOther(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(4, "door")
		b.fs.setHook(func(op, path string) error {
			if op == "remove" && strings.Contains(path, "T20-") {
				return syscall.EPERM
			}
			return nil
		})
		b.start(Options{Retention: maxAge(90 * time.Minute)})
		b.requireHours("door", 4, 1)
		equal(b, "errors", b.Stats().DeleteErrors, 1)
		b.fs.setHook(nil)
		time.Sleep(scanInterval)
		b.requireHours("door", 1)
	})
}

func TestAClockJumpDeletesNothingInBulk(t *testing.T) {
	for _, acrossRestart := range []bool{false, true} {
		simulate(t, func(b *bench) {
			b.start(Options{})
			for minutes := 9; minutes > 0; minutes -= 2 {
				b.backfill("door", epoch.Add(-time.Duration(minutes)*time.Minute), 1)
			}
			options := Options{Retention: maxAge(10*time.Minute + 30*time.Second)}
			b.start(options)
			if acrossRestart {
				b.stop()
			}
			b.clockStep.Store(int64(365 * oneDay))
			if acrossRestart {
				b.start(options)
			}
			requireLeft := func(count int) {
				b.Helper()
				settle()
				equal(b, fmt.Sprint("segments after ", time.Since(epoch)), len(b.segments("door")), count)
			}
			requireLeft(5)
			b.start(options)
			requireLeft(5)
			time.Sleep(3 * time.Minute)
			requireLeft(3)
			b.SetRetention(maxAge(6 * time.Minute))
			requireLeft(1)
			b.backfill("door", time.Now(), 1)
			time.Sleep(5 * time.Minute)
			requireLeft(1)
			time.Sleep(time.Minute)
			requireLeft(0)
		})
	}
}

func TestFootageFromBeforeTheClockWasSetKeepsItsFullAge(t *testing.T) {
	simulate(t, func(b *bench) {
		b.clockStep.Store(int64(-20 * 365 * oneDay))
		b.start(Options{Retention: maxAge(10 * time.Minute)})
		b.backfill("door", time.Now(), 1)
		settle()
		b.clockStep.Store(0)
		time.Sleep(8 * time.Minute)
		equal(b, "segments while young", len(b.segments("door")), 1)
		time.Sleep(2 * time.Minute)
		equal(b, "segments when old", len(b.segments("door")), 0)
	})
}

func TestFootageFromAWrongClockIsDeletedInTheOrderOfRecording(t *testing.T) {
	for _, wrongBy := range []time.Duration{-20 * 365 * oneDay, 20 * 365 * oneDay} {
		simulate(t, func(b *bench) {
			b.start(Options{})
			cameras := []string{"first", "second", "third"}
			for i, step := range []time.Duration{0, wrongBy, 0} {
				b.clockStep.Store(int64(step))
				time.Sleep(10 * time.Second)
				b.backfill(cameras[i], time.Now(), 1)
				time.Sleep(10 * time.Second)
			}
			for ; len(cameras) > 1; cameras = cameras[1:] {
				b.SetRetention(Retention{Limits: Limits{MaxSize: int64(len(cameras))*b.segments("third")[0].Bytes - 1000}})
				settle()
				left, err := b.archive().Cameras()
				must(b, err)
				equal(b, fmt.Sprint("left with a clock wrong by ", wrongBy), fmt.Sprint(left), fmt.Sprint(cameras[1:]))
			}
		})
	}
}

func TestHoldsAndPinsKeepFootageUntilTheyEnd(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(6, "door", "yard")
		hour := func(n int) (from, to time.Time) {
			from = epoch.Add(-time.Duration(n)*time.Hour + 100*time.Millisecond)
			return from, from.Add(time.Millisecond)
		}
		b.start(Options{})
		lasting, expiring := Hold{Camera: "door", Note: "break-in"}, Hold{Camera: "door", Expires: epoch.Add(time.Minute)}
		lasting.From, lasting.To = hour(6)
		expiring.From, expiring.To = hour(5)
		lasting, err := b.archive().AddHold(lasting)
		must(b, err)
		_, err = b.archive().AddHold(expiring)
		must(b, err)
		b.start(Options{})
		var releases []func()
		for i, archive := range []*Archive{b.archive(), b.Archive()} {
			from, to := hour(4 - i)
			releases = append(releases, archive.Pin("door", from, to))
		}
		b.SetRetention(maxAge(time.Minute))
		b.requireHours("door", 6, 5, 4, 3)
		b.requireHours("yard")
		releases[0]()
		releases[1]()
		b.requireHours("door", 6, 5)
		time.Sleep(scanInterval)
		b.requireHours("door", 6)
		holds, err := readHolds(b.folder)
		must(b, err)
		equal(b, "holds", fmt.Sprint(holds), fmt.Sprint([]Hold{lasting}))
		must(b, b.archive().RemoveHold(lasting.ID))
		b.requireHours("door")
		equal(b, "removed twice", errors.Is(b.archive().RemoveHold(lasting.ID), ErrHoldNotFound), true)
	})
}

func TestThePinOfADeadProcessEnds(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(1, "door")
		pin := b.folder.StatePath("pins", fmt.Sprintf("door_0_%d_0123456789ab", epoch.UnixNano()))
		must(b, os.MkdirAll(filepath.Dir(pin), 0o750))
		must(b, os.WriteFile(pin, nil, 0o600))
		b.start(Options{Retention: maxAge(time.Minute)})
		b.requireHours("door")
		equal(b, "pin exists", exists(pin), false)
	})
}

func TestAClockJumpExpiresNoHold(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(1, "door")
		_, err := b.archive().AddHold(Hold{Camera: "door", From: epoch.Add(-oneDay), To: epoch, Expires: epoch.Add(7 * oneDay)})
		must(b, err)
		b.start(Options{Retention: Retention{Limits: Limits{MaxSize: 1}}})
		b.clockStep.Store(int64(365 * oneDay))
		time.Sleep(scanInterval)
		b.requireHours("door", 1)
	})
}

func TestHoldsThatCannotBeReadProtectEverything(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(2, "door", "yard")
		hold, err := b.archive().AddHold(Hold{Camera: "door", From: epoch, To: epoch.Add(time.Hour)})
		must(b, err)
		must(b, os.WriteFile(holdPath(b.folder, hold), []byte("{\x00"), 0o600))
		b.fs.setHook(func(op, path string) error {
			if op == "list" && filepath.Base(path) == "holds" {
				return syscall.EIO
			}
			return nil
		})
		b.start(Options{Retention: maxAge(time.Minute)})
		b.requireHours("yard", 2, 1)
		equal(b, "reported", strings.Contains(b.Stats().Error, "cannot read the holds"), true)
		b.fs.setHook(nil)
		b.requireHours("yard")
		b.requireHours("door", 2, 1)
		holds, err := b.archive().Holds()
		must(b, err)
		equal(b, "note", strings.Contains(holds[0].Note, "cannot be read"), true)
		must(b, b.archive().RemoveHold(hold.ID))
		b.requireHours("door")
	})
}

func TestBadHoldsAreRefused(t *testing.T) {
	archive, now := openArchive(t, t.TempDir()), time.Now()
	for name, change := range map[string]func(*Hold){
		"path":      func(h *Hold) { h.Camera = "../door" },
		"no start":  func(h *Hold) { h.From = time.Time{} },
		"backwards": func(h *Hold) { h.To = h.From },
		"far":       func(h *Hold) { h.To = now.AddDate(9000, 0, 0) },
		"expired":   func(h *Hold) { h.Expires = now.Add(-time.Hour) },
		"long note": func(h *Hold) { h.Note = strings.Repeat("x", maxHoldNoteBytes+1) },
		"not text":  func(h *Hold) { h.Note = "\xff" },
	} {
		hold := Hold{Camera: "door", From: now, To: now.Add(time.Hour)}
		change(&hold)
		if _, err := archive.AddHold(hold); !errors.Is(err, ErrInvalidHold) {
			t.Errorf("%s: %v", name, err)
		}
	}
	equal(t, "path as an id", errors.Is(archive.RemoveHold("../lock"), ErrHoldNotFound), true)
}
