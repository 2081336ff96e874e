package storage

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestFootageIsReadThroughToTheBackup(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.start(Options{Retention: maxAge(10 * time.Second), Backup: BackupOptions{Target: k, TailInterval: time.Second, MaxWait: time.Hour}})
		all := Merge(b.Archive(), b.Backup())
		c := b.camera("door", FMP4, 5*time.Second)
		for second := 1; second <= 42; second++ {
			if Record(time.Second, c); second > 2 {
				requireListing(b, all, "door", fmt.Sprintf("0-%d", second-1))
			}
		}
		b.RequireTimeline("door", "30-41")
		Equal(b, "pictures", len(b.ReadSource(all, "door").Video), 41*25)

		listing := requireListing(b, all, "door", "0-41")
		Equal(b, "origins", listing.Segments[5].Origin+"|"+listing.Segments[6].Origin, "the backup|")
		k.take("")
		_, err := Merge(b.Archive(), OpenBackup(k)).List(b.Context(), "door", AtSecond(31), time.Time{})
		Must(b, err)
		Equal(b, "requests for local footage", len(k.take("^(GET|LIST)")), 0)
	})
}

func TestGapsBetweenAndWithinSourcesKeepTheirReasons(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.Backfill("door", AtSecond(0), 10*time.Second, "")
		b.Backfill("door", AtSecond(20), 10*time.Second, "stalled")
		b.Backfill("door", AtSecond(60), 10*time.Second, "closed")
		time.Sleep(time.Hour)
		b.start(Options{Backup: BackupOptions{Target: k}})
		Settle()
		b.moveToNewMachine()
		b.Backfill("door", AtSecond(40), 10*time.Second, "disk_full")
		b.Backfill("door", AtSecond(80), 10*time.Second, "")
		requireListing(b, Merge(b.archive(), OpenBackup(k)), "door", "0-10 (not_backed_up) 20-30 (stalled) 40-50 (disk_full) 60-70 (disk_full) 80-90")
		requireListing(b, Merge(nil, OpenBackup(k)), "door", "0-10 (not_backed_up) 20-30 (stalled) 60-70")
	})
}

func TestABackupThatHangsDelaysLocalFootageOnceAndIsNamed(t *testing.T) {
	simulate(t, func(b *bench) {
		k, released := newBucket(), make(chan struct{})
		b.Backfill("door", AtSecond(0), 10*time.Second, "")
		time.Sleep(time.Hour)
		b.start(Options{Backup: BackupOptions{Target: k}})
		Settle()
		b.moveToNewMachine()
		b.Backfill("door", AtSecond(10), 10*time.Second, "")
		k.fail(func(string, string) error {
			<-released
			return nil
		})
		all := Merge(b.archive(), OpenBackup(k))
		for _, want := range []time.Duration{2 * time.Second, 200 * time.Millisecond, 0, 0} {
			began := time.Now()
			listing := requireListing(b, all, "door", "10-20")
			Equal(b, "wait", time.Since(began), want)
			Equal(b, "unreadable", fmt.Sprint(listing.Unreadable), "[the backup cannot be read (it does not answer)]")
		}
		close(released)
		synctest.Wait()
		Equal(b, "unreadable", len(requireListing(b, all, "door", "0-20").Unreadable), 0)
	})
}

func TestASlowBackupIsWaitedForWhileItAnswers(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(100, "door")
		b.start(Options{Backup: BackupOptions{Target: k}})
		Settle()
		b.moveToNewMachine()
		b.WithHours(1, "door")
		k.fail(func(string, string) error {
			time.Sleep(time.Second)
			return nil
		})
		listing, err := Merge(b.archive(), OpenBackup(k)).List(b.Context(), "door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "segments", len(listing.Segments), 100)
	})
}

func TestADayIsListedInAHandfulOfRequests(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(24*7, "door")
		b.start(Options{Backup: BackupOptions{Target: k}})
		Settle()
		b.stop()
		k.take("")
		listing, err := OpenBackup(k).List(b.Context(), "door", hoursAgo(96), hoursAgo(72))
		Must(b, err)
		Equal(b, "segments and requests", fmt.Sprint(len(listing.Segments), len(k.take(""))), "24 9")
	})
}

func TestWhatAThiefDeletesOrReplacesIsStillReadFromAStoreWithVersions(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		k.keepsVersions = true
		b.start(Options{Backup: BackupOptions{Target: k}})
		c := b.camera("door", FMP4, 5*time.Second)
		Record(13*time.Second, c)
		b.ring(7)
		c.finish()
		time.Sleep(time.Minute)
		b.moveToNewMachine()
		k.store(k.keys("mp4")[0], version{data: []byte("noise")})
		for _, key := range k.keys("") {
			k.store(key, version{isDeleted: true})
		}
		plan, err := b.archive().PlanRestoration(b.Context(), OpenBackup(k), []string{"door"}, time.Time{}, time.Time{})
		Must(b, err)
		_, err = plan.Run(b.Context(), nil)
		Must(b, err)
		c.RequireAll()
		Equal(b, "events", fmt.Sprint(b.eventSeconds()), "[7]")
	})
}

func TestRestoreCopiesARangeBackOnceAndClosesATail(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			k := newBucket()
			b.start(Options{Backup: BackupOptions{Target: k, TailInterval: time.Second}})
			b.ring(3)
			b.ring(22)
			b.holdHour("door", -21.0/3600)
			b.holdHour("door", 1)
			c := b.camera("door", format, 10*time.Second)
			Record(28*time.Second, c)
			k.goOffline()
			b.moveToNewMachine()
			k.fail(nil)
			for _, want := range []string{"2 1 1", "0 0 0"} {
				plan, err := b.archive().PlanRestoration(b.Context(), OpenBackup(k), []string{"door"}, AtSecond(15), time.Time{})
				Must(b, err)
				var shown int64
				done, err := plan.Run(b.Context(), func(done, _ int64) { shown = done })
				Must(b, err)
				Equal(b, "segments, events and holds", fmt.Sprint(done.Segments, done.Events, done.Holds), want)
				Equal(b, "progress", shown, plan.Bytes)
			}
			b.RequireSound()
			Equal(b, "pictures", b.Stored("door").Includes(Contents{Video: c.Sent.Video[250:625]}), true)
			Equal(b, "events", fmt.Sprint(b.eventSeconds()), "[22]")
		})
	})
}

func TestVerifyNamesASegmentThatTheBackupHasLostButNotOneThatExpired(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(4, "door")
		b.start(Options{Backup: BackupOptions{Target: k}})
		time.Sleep(time.Minute)
		b.stop()
		keys := k.keys(`^door/.*mp4$`)
		Must(b, errors.Join(k.Delete(b.Context(), Object{Key: keys[0]}), k.Delete(b.Context(), Object{Key: keys[2]})))
		var paths []string
		result, err := OpenBackup(k).Verify(b.Context(), VerifyOptions{Problem: func(p Problem) { paths = append(paths, p.Path) }})
		Must(b, err)
		Equal(b, "problems", fmt.Sprint(result.Problems, paths), fmt.Sprint(1, keys[2:3]))
	})
}

func TestAHoldThatIsRestoredAndRemovedAtOnceEndsInTheBackup(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(2, "door")
		b.start(Options{Backup: BackupOptions{Target: k}})
		hold := b.holdHour("door", 1)
		time.Sleep(time.Minute)
		b.moveToNewMachine()
		plan, err := b.archive().PlanRestoration(b.Context(), OpenBackup(k), []string{"door"}, time.Time{}, time.Time{})
		Must(b, err)
		_, err = plan.Run(b.Context(), nil)
		Must(b, errors.Join(err, b.archive().RemoveHold(hold.ID)))
		Equal(b, "before", len(k.keys("holds/")), 1)
		b.start(Options{Backup: BackupOptions{Target: k}})
		time.Sleep(time.Minute)
		Equal(b, "after", len(k.keys("holds/")), 0)
	})
}
