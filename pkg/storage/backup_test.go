package storage

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func hoursAgo(hours float64) time.Time { return Epoch.Add(-time.Duration(hours * float64(time.Hour))) }

func (b *bench) holdHour(camera string, hour float64) Hold {
	h, err := b.archive().AddHold(Hold{Camera: camera, From: hoursAgo(hour), To: hoursAgo(hour).Add(time.Second)})
	Must(b, err)
	return h
}

func (b *bench) ringAtHour(hour float64) {
	Must(b, b.AddEvent(b.Context(), "door", Event{Kind: "doorbell", From: hoursAgo(hour), To: hoursAgo(hour)}))
}

// moveToNewMachine goes on with an empty folder.
func (b *bench) moveToNewMachine() {
	b.stop()
	b.MoveTo(b.TempDir())
}

func TestTheBackupIsAStorageFolderWithEverySample(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			k := newBucket()
			b.start(Options{Backup: BackupOptions{Target: k}})
			c := b.camera("door", format, 5*time.Second)
			c.PictureBytes = 9000 // so that a segment takes several blocks
			Record(18*time.Second, c)
			b.ring(7)
			b.holdHour("door", 1)
			c.finish()
			Settle()
			Equal(b, "backlog", b.Stats().Backup.BacklogSegments, 0)
			Equal(b, "sent", b.Stats().Backup.SentSegments, 4)
			k.requireSound(b, 4)
			Equal(b, "every sample", b.ReadSource(OpenBackup(k), "door").Includes(c.Sent), true)

			b.moveToNewMachine()
			for _, key := range k.keys("") {
				Must(b, os.MkdirAll(filepath.Dir(filepath.Join(b.Root, key)), 0o750))
				Must(b, os.WriteFile(filepath.Join(b.Root, key), k.objects[key][0].data, 0o600))
			}
			c.RequireAll()
			holds, err := b.archive().Holds()
			Must(b, err)
			Equal(b, "holds and events", fmt.Sprint(len(holds), b.eventSeconds()), "1 [7]")
		})
	})
}

func TestHeldFootageGoesFirstThenEventsThenTheNewest(t *testing.T) {
	for what, want := range map[BackupSelection]string{"all": "[5 3 6 1 2 4 7]", "events": "[5 3 6]", "holds": "[5]"} {
		simulate(t, func(b *bench) {
			k := newBucket()
			b.WithHours(7, "door")
			b.holdHour("door", 5)
			k.goOffline()
			b.start(Options{Backup: BackupOptions{Target: k, What: what, Before: 10 * time.Second, After: 20 * time.Second}})
			b.ringAtHour(3 - 9.0/3600)
			b.ringAtHour(6 + 19.0/3600)
			b.ringAtHour(4 + 21.0/3600)
			time.Sleep(2 * time.Hour)
			stats := b.Stats().Backup
			Equal(b, "backlog and error", fmt.Sprint(stats.BacklogSegments, stats.Error), fmt.Sprint(len(strings.Fields(want)), errOffline.Error()))
			k.fail(nil)
			time.Sleep(time.Minute)
			Equal(b, "order of "+string(what), fmt.Sprint(k.hoursSent()), want)
			Equal(b, "error", b.Stats().Backup.Error, "")
		})
	}
}

func TestALaterHoldOrEventSendsFootageAlsoOfASubStream(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(4, "door", "door-sub")
		b.start(Options{Backup: BackupOptions{Target: k, What: "events", EventsOf: map[string]string{"door-sub": "door"}}})
		Settle()
		k.requireHours(b, "door")
		b.ringAtHour(2)
		b.holdHour("door", 4)
		time.Sleep(10 * time.Second)
		k.requireHours(b, "door", 4, 2)
		k.requireHours(b, "door-sub", 2)
	})
}

func TestAStartSendsNothingTwiceAndListsNoSettledDay(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(100, "door")
		options := Options{Backup: BackupOptions{Target: k}}
		b.start(options)
		b.ringAtHour(30)
		Settle()
		Settle()
		Equal(b, "sent", len(k.take(putsOfFootage)), 100)
		b.start(options)
		Settle()
		Equal(b, "uploads and days listed, but for the first and the last", fmt.Sprint(k.take(`^PUT|^LIST door/.`)), "[LIST door/1999-12-27/ LIST door/1999-12-31/]")

		b.stop()
		Must(b, os.RemoveAll(b.Folder().StatePath("backup")))
		b.start(options)
		Settle()
		Equal(b, "uploads without the ledger", len(k.take(`^PUT`)), 0)
		Equal(b, "backlog", b.Stats().Backup.BacklogSegments, 0)
	})
}

func TestAnUploadWhoseAnswerIsLostIsNotRepeated(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			k := newBucket()
			k.after = func(_, key string) error {
				if IsFootage(key) {
					return errOffline
				}
				return nil
			}
			b.start(Options{Backup: BackupOptions{Target: k}})
			c := b.camera("door", format, 5*time.Second)
			Record(13*time.Second, c)
			c.finish()
			time.Sleep(5 * time.Minute)
			Equal(b, "uploads", len(k.take(putsOfFootage)), len(k.keys(`^door/`)))
			k.requireSound(b, 3)
		})
	})
}

func TestASegmentThatAlwaysFailsHoldsUpNoOther(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(3, "door")
		k.fail(func(_, key string) error {
			if strings.Contains(key, "T23-00") {
				return errors.New("too large")
			}
			return nil
		})
		b.start(Options{Backup: BackupOptions{Target: k}})
		time.Sleep(time.Minute)
		k.requireHours(b, "door", 3, 2)
		Equal(b, "error", b.Stats().Backup.Error, "too large")
	})
}

func TestADamagedSegmentIsCountedAndStillSent(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(2, "door")
		path := b.Segments("door")[0].Path
		data, err := os.ReadFile(path)
		Must(b, err)
		data[bytes.Index(data, []byte("xxxx"))] = 'y'
		Must(b, os.WriteFile(path, data, 0o600))
		b.start(Options{Backup: BackupOptions{Target: k}})
		Settle()
		Equal(b, "damaged", b.Stats().Backup.Damaged, 1)
		result, err := OpenBackup(k).Verify(b.Context(), VerifyOptions{})
		Must(b, err)
		Equal(b, "segments and problems", fmt.Sprint(result.Segments, result.Problems), "2 1")
	})
}

func TestMaxRateBoundsTheUploads(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		size := b.WithHours(60, "door", "yard")
		b.start(Options{Backup: BackupOptions{Target: k, MaxRate: size}})
		time.Sleep(60 * time.Second)
		if sent := len(k.keys(`^[^.]`)); sent < 58 || sent > 66 {
			b.Errorf("%d segments went in 60 s at one a second", sent)
		}
	})
}

func TestShardsKeepApartAndAreReadAsOne(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		for shard, starts := range [][]float64{{0, 10, 40}, {0, 20, 40}} {
			b.moveToNewMachine()
			for _, start := range starts {
				b.Backfill("door", AtSecond(start), 10*time.Second, "stalled")
			}
			b.start(Options{Backup: BackupOptions{Target: k, Shard: shard}})
			b.ring(float64(5 + 20*shard))
			Settle()
			Settle()
		}
		Equal(b, "objects", fmt.Sprint(len(k.keys(`^door/`)), len(k.keys(`^_shard-1/door/`))), "3 3")
		listing := requireListing(b, OpenBackup(k), "door", "0-30 (stalled) 40-50")
		Equal(b, "segments", len(listing.Segments), 4)
		Equal(b, "pictures", len(b.ReadSource(OpenBackup(k), "door").Video), 1000)
		found, err := OpenBackup(k).Events(b.Context(), "door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "events", len(found), 2)
	})
}

func TestATargetThatHasLostItsContentGetsItAgain(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(2, "door")
		b.holdHour("door", 1)
		b.start(Options{Backup: BackupOptions{Target: k}})
		b.ringAtHour(1)
		time.Sleep(time.Minute)
		before := k.keys("")
		k.mu.Lock()
		clear(k.objects)
		k.mu.Unlock()
		time.Sleep(time.Hour)
		Equal(b, "keys", fmt.Sprint(k.keys("")), fmt.Sprint(before))
	})
}

func TestAStolenBoxLosesNoMoreThanTheTailInterval(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			const interval = 4 * time.Second
			k := newBucket()
			k.fail(func(method, key string) error {
				// A whole segment takes far longer than its last piece.
				if method == "PUT" && strings.HasPrefix(key, "door/") {
					time.Sleep(5 * time.Second)
				} else if method == "PUT" {
					time.Sleep(300 * time.Millisecond)
				}
				return nil
			})
			b.start(Options{Backup: BackupOptions{Target: k, TailInterval: interval}})
			c := b.camera("door", format, 20*time.Second)
			for range 70 {
				Record(time.Second, c)
				safe := max(0, c.Frames-int((interval+3*time.Second)/FrameInterval))
				if !b.ReadSource(OpenBackup(k), "door").Includes(Contents{Video: c.Sent.Video[:safe], Audio: c.Sent.Audio[:safe]}) {
					b.Fatalf("after %d frames, the backup lacks some of the first %d", c.Frames, safe)
				}
			}
			k.requireSound(b, 4)

			var joined []byte
			for _, key := range k.keys(`tails/.*T00-01-00.000Z\.(mp4|h264)/`) {
				joined = append(joined, k.objects[key][0].data...)
			}
			open := strings.Replace(b.Segments("door")[3].Path, ".idx", ".h264", 1)
			whole, err := os.ReadFile(open)
			Must(b, err)
			Equal(b, "the pieces in order are the start of the file", len(joined) > 0 && bytes.HasPrefix(whole, joined), true)

			c.finish()
			time.Sleep(time.Minute)
			Equal(b, "pieces left", fmt.Sprint(k.keys("tails")), "[]")
		})
	})
}

func TestOnlyWantedFootageHasATail(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.start(Options{Backup: BackupOptions{Target: k, What: "events", TailInterval: 2 * time.Second}})
		c := b.camera("door", FMP4, time.Minute)
		Record(10*time.Second, c)
		requireListing(b, OpenBackup(k), "door", "")
		b.ring(10)
		Record(5*time.Second, c)
		found, err := OpenBackup(k).Events(b.Context(), "door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "events with footage", len(found), 1)
	})
}

func TestPiecesThatACrashLeftAreRemoved(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		options := Options{Backup: BackupOptions{Target: k, TailInterval: 2 * time.Second}}
		b.start(options)
		Record(10*time.Second, b.camera("door", FMP4, time.Minute))
		survivor := b.Kill()
		k.goOffline()
		b.stop()
		k.fail(nil)
		Equal(b, "has pieces", len(k.keys("tails")) > 2, true)
		b.MoveTo(survivor)
		b.start(options)
		time.Sleep(15 * time.Minute)
		Equal(b, "pieces left", fmt.Sprint(k.keys("tails")), "[]")
		k.requireSound(b, 1)
	})
}

func TestATargetThatHangsDelaysNeitherRecordingNorClosing(t *testing.T) {
	simulate(t, func(b *bench) {
		k, released := newBucket(), make(chan struct{})
		k.fail(func(string, string) error {
			<-released
			return nil
		})
		defer close(released)
		b.start(Options{Backup: BackupOptions{Target: k, TailInterval: time.Second, MaxAge: time.Hour}})
		c := b.camera("door", FMP4, 5*time.Second)
		Record(30*time.Second, c)
		began := time.Now()
		b.stop()
		c.RequireAll()
		Equal(b, "closing is quick", time.Since(began) <= 2*time.Second, true)
	})
}
