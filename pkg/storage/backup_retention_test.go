package storage

import (
	"fmt"
	"io/fs"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestLimitsWaitABoundedTimeForUnsentFootage(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(6, "door")
		k.goOffline()
		b.start(Options{Retention: maxAge(150 * time.Minute), Backup: BackupOptions{Target: k, MaxWait: 2 * time.Hour}})
		b.RequireHours("door", 4, 3, 2, 1)
		time.Sleep(time.Hour)
		b.RequireHours("door", 3, 2, 1)
		Equal(b, "deleted unsent", b.Stats().Backup.DeletedUnsent, 3)
		k.fail(nil)
		time.Sleep(time.Minute)
		b.RequireHours("door", 1)
		k.requireHours(b, "door", 3, 2, 1)
		Equal(b, "deleted unsent", b.Stats().Backup.DeletedUnsent, 3)
	})
}

func TestMaxSizeWaitsForAsMuchAsIsRecordedInTheTime(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		size := b.WithHours(20, "door")
		k.goOffline()
		b.start(Options{Retention: Retention{Limits: Limits{MaxSize: 3 * size}}, Backup: BackupOptions{Target: k, MaxWait: 210 * time.Minute}})
		b.RequireHours("door", 5, 4, 3, 2, 1)
		time.Sleep(4 * time.Hour)
		b.RequireHours("door", 3, 2, 1)
	})
}

func TestQuietFootageWaitsForTheBackupOnlyIfThatWantsIt(t *testing.T) {
	for what, want := range map[BackupSelection]string{"all": "0-59", "events": "40-59"} {
		simulate(t, func(b *bench) {
			k := newBucket()
			k.goOffline()
			b.start(Options{Retention: quiet(QuietRule{}, "door"), Backup: BackupOptions{Target: k, What: what, MaxWait: time.Hour}})
			Record(time.Minute, b.camera("door", FMP4, 5*time.Second))
			b.RequireTimeline("door", want)
			Equal(b, "deleted unsent", b.Stats().Backup.DeletedUnsent, 0)
		})
	}
}

func TestAFullDiskDoesNotWaitForTheBackup(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		k.goOffline()
		b.FS.SetSize(400_000, 0)
		b.start(Options{Retention: minFree(0), Backup: BackupOptions{Target: k, MaxWait: OneDay}})
		c := b.camera("door", FMP4, 5*time.Second)
		Record(2*time.Minute, c)
		Settle()
		stats := b.Stats()
		Equal(b, "dropped", c.dropped(), 0)
		Equal(b, "some were deleted", stats.Backup.DeletedUnsent > 5, true)
		Equal(b, "deleted unsent", stats.Backup.DeletedUnsent, uint64(Total(stats.Deleted)))
	})
}

func TestTheBackupExpiresOnlyItsOwnUnheldFootage(t *testing.T) {
	for _, keepsVersions := range []bool{false, true} {
		simulate(t, func(b *bench) {
			k := newBucket()
			k.keepsVersions = keepsVersions
			strangers := []string{"door/1999-12-31/door_1999-12-31T01-00-00.000Z.mp4", "door/1999-12-31/notes.txt", "other.mp4"}
			for _, key := range strangers {
				k.store(key, version{data: []byte("not ours")})
			}
			b.WithHours(4, "door")
			b.holdHour("door", 4)
			options := Options{Backup: BackupOptions{Target: k, MaxAge: 270 * time.Minute}}
			b.start(options)
			time.Sleep(time.Minute)

			b.moveToNewMachine()
			b.start(options)
			time.Sleep(2 * time.Hour)
			k.requireHours(b, "door", 4, 2, 1)
			hold := b.holdHour("door", 2)
			time.Sleep(3 * time.Hour)
			k.requireHours(b, "door", 4, 2)
			Must(b, b.archive().RemoveHold(hold.ID))
			time.Sleep(time.Hour)
			k.requireHours(b, "door", 4)
			Equal(b, "strangers", fmt.Sprint(k.keys(`T01-00|notes|other`)), fmt.Sprint(strangers))
			Equal(b, "oldest", b.Stats().Backup.Cameras["door"].Oldest, hoursAgo(4))
		})
	}
}

func TestEventsLeaveTheBackupWithTheirFootageAndNotWithTheLocalOne(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(2, "door")
		options := Options{Retention: maxAge(3 * time.Hour), Backup: BackupOptions{Target: k, MaxAge: 10 * time.Hour}}
		b.start(options)
		b.ringAtHour(2)
		time.Sleep(3 * time.Hour)
		b.RequireHours("door")
		b.moveToNewMachine()
		b.start(options)
		b.ringAtHour(1)
		Settle()
		Settle()
		page, err := Merge(b.Archive(), b.Backup()).EventPage(b.Context(), "door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "events", len(page.Events), 2)
		time.Sleep(10 * time.Hour)
		Equal(b, "keys", fmt.Sprint(k.keys("")), "[]")
	})
}

func TestAShorterMaxAgeWaitsAnHourAndAClockJumpDeletesNothing(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		b.WithHours(5, "door")
		b.start(Options{Backup: BackupOptions{Target: k, MaxAge: 30 * OneDay}})
		time.Sleep(time.Minute)
		b.SetBackup(BackupOptions{Target: k, MaxAge: 4 * time.Hour})
		time.Sleep(59 * time.Minute)
		k.requireHours(b, "door", 5, 4, 3, 2, 1)
		Equal(b, "the wait shows", b.Stats().Backup.ExpiryWaitsUntil, Epoch.Add(61*time.Minute).Local())
		time.Sleep(2 * time.Minute)
		k.requireHours(b, "door", 2, 1)

		b.SetBackup(BackupOptions{Target: k, MaxAge: 30 * OneDay})
		b.ClockStep.Store(int64(365 * OneDay))
		time.Sleep(3 * time.Hour)
		k.requireHours(b, "door", 2, 1)
	})
}

func TestCredentialsThatCannotDeleteAreNoFailure(t *testing.T) {
	simulate(t, func(b *bench) {
		k := newBucket()
		k.fail(func(method, _ string) error { return map[string]error{"DELETE": fs.ErrPermission}[method] })
		b.start(Options{Backup: BackupOptions{Target: k, TailInterval: 2 * time.Second, MaxAge: 10 * time.Minute}})
		c := b.camera("door", FMP4, 5*time.Second)
		Record(time.Minute, c)
		c.finish()
		time.Sleep(12 * time.Minute)
		stats := b.Stats().Backup
		Equal(b, "failures and refusal", fmt.Sprint(stats.Failures, stats.DeleteRefused), "0 true")
		Equal(b, "deletions are tried seldom", len(k.take("^DELETE")) < 20, true)
		requireListing(b, OpenBackup(k), "door", "0-60")
		Equal(b, "pictures", len(b.ReadSource(OpenBackup(k), "door").Video), c.Frames)
	})
}
