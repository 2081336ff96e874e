package retention

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestHoldsAndPinsKeepFootageUntilTheyEnd(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(6, "door", "yard")
		hour := func(n int) (from, to time.Time) {
			from = Epoch.Add(-time.Duration(n)*time.Hour + 100*time.Millisecond)
			return from, from.Add(time.Millisecond)
		}
		b.start(Policy{})
		lasting, expiring := Hold{Camera: "door", Note: "break-in"}, Hold{Camera: "door", Expires: Epoch.Add(time.Minute)}
		lasting.From, lasting.To = hour(6)
		expiring.From, expiring.To = hour(5)
		lasting, err := b.addHold(lasting)
		Must(b, err)
		_, err = b.addHold(expiring)
		Must(b, err)
		b.start(Policy{})
		releases := []func(){PinByFile(b.Folder(), "door", catalog.Between(hour(4))), b.pins.Add("door", catalog.Between(hour(3)))}
		b.setPolicy(maxAge(time.Minute))
		b.RequireHours("door", 6, 5, 4, 3)
		b.RequireHours("yard")
		releases[0]()
		releases[1]()
		b.RequireHours("door", 6, 5)
		time.Sleep(scanInterval)
		b.RequireHours("door", 6)
		holds, err := ReadHolds(b.Folder())
		Must(b, err)
		Equal(b, "holds", fmt.Sprint(holds), fmt.Sprint([]Hold{lasting}))
		Must(b, RemoveHold(b.Folder(), lasting.ID))
		b.RequireHours("door")
		Equal(b, "removed twice", errors.Is(RemoveHold(b.Folder(), lasting.ID), ErrHoldNotFound), true)
	})
}

func TestThePinOfADeadProcessEnds(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(1, "door")
		pin := b.Folder().StatePath("pins", fmt.Sprintf("door_0_%d_0123456789ab", Epoch.UnixNano()))
		Must(b, os.MkdirAll(filepath.Dir(pin), 0o750))
		Must(b, os.WriteFile(pin, nil, 0o600))
		b.start(maxAge(time.Minute))
		b.RequireHours("door")
		Equal(b, "pin exists", Exists(pin), false)
	})
}

func TestAClockJumpExpiresNoHold(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(1, "door")
		_, err := b.addHold(Hold{Camera: "door", From: Epoch.Add(-OneDay), To: Epoch, Expires: Epoch.Add(7 * OneDay)})
		Must(b, err)
		b.start(Policy{Limits: Limits{MaxSize: 1}})
		b.ClockStep.Store(int64(365 * OneDay))
		time.Sleep(scanInterval)
		b.RequireHours("door", 1)
	})
}

func TestHoldsThatCannotBeReadProtectEverything(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(2, "door", "yard")
		hold, err := b.addHold(Hold{Camera: "door", From: Epoch, To: Epoch.Add(time.Hour)})
		Must(b, err)
		Must(b, os.WriteFile(holdPath(b.Folder(), hold), []byte("{\x00"), 0o600))
		b.FS.SetHook(func(op, path string) error {
			if op == "list" && filepath.Base(path) == "holds" {
				return syscall.EIO
			}
			return nil
		})
		b.start(maxAge(time.Minute))
		b.RequireHours("yard", 2, 1)
		Equal(b, "reported", strings.Contains(b.status().Error, "cannot read the holds"), true)
		b.FS.SetHook(nil)
		b.RequireHours("yard")
		b.RequireHours("door", 2, 1)
		holds, err := CurrentHolds(b.Folder())
		Must(b, err)
		Equal(b, "note", strings.Contains(holds[0].Note, "cannot be read"), true)
		Must(b, RemoveHold(b.Folder(), hold.ID))
		b.RequireHours("door")
	})
}

func TestBadHoldsAreRefused(t *testing.T) {
	folder, now := layout.Folder{FS: disk.OS{}, Root: t.TempDir()}, time.Now()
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
		if _, err := AddHold(folder, hold, directly); !errors.Is(err, ErrInvalidHold) {
			t.Errorf("%s: %v", name, err)
		}
	}
	Equal(t, "path as an id", errors.Is(RemoveHold(folder, "../lock"), ErrHoldNotFound), true)
}
