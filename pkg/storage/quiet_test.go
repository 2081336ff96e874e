package storage

import (
	"cmp"
	"fmt"
	"os"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func quiet(rule QuietRule, cameras ...string) Retention {
	rule.MaxAge, rule.Before, rule.After = cmp.Or(rule.MaxAge, 20*time.Second), 3*time.Second, 6*time.Second
	limits := Retention{Quiet: map[string]QuietRule{}}
	for _, camera := range cameras {
		limits.Quiet[camera] = rule
	}
	return limits
}

func (b *bench) ring(second float64) {
	Must(b, b.AddEvent(b.Context(), "door", Event{Kind: "doorbell", From: AtSecond(second), To: AtSecond(second)}))
}

func (b *bench) eventSeconds() (seconds []float64) {
	found, err := b.archive().Events("door", time.Time{}, time.Time{})
	Must(b, err)
	for _, e := range found {
		seconds = append(seconds, e.From.Sub(Epoch).Seconds())
	}
	return seconds
}

func TestQuietFootageGoesEarlyAndTheRestStaysWithItsPreRoll(t *testing.T) {
	simulate(t, func(b *bench) {
		limits := quiet(QuietRule{}, "door")
		limits.Quiet["door-sub"] = quiet(QuietRule{EventsOf: "door"}, "x").Quiet["x"]
		_, err := b.archive().AddHold(Hold{Camera: "door", From: AtSecond(51), To: AtSecond(52)})
		Must(b, err)
		b.start(Options{})
		cameras := []*camera{b.camera("door", FMP4, 5*time.Second), b.camera("door-sub", FMP4, 5*time.Second), b.camera("yard", FMP4, 5*time.Second)}
		Record(9*time.Second, cameras...)
		b.SetRetention(limits)
		Record(23*time.Second, cameras...)
		b.ring(32)
		Record(71*time.Second, cameras...)
		b.stop()
		b.RequireTimeline("door", "0-10 (quiet) 25-40 (quiet) 50-55 (quiet) 80-103")
		b.RequireTimeline("door-sub", "0-10 (quiet) 25-40 (quiet) 80-103")
		b.RequireTimeline("yard", "0-103")
		Equal(b, "deleted", b.Stats().Deleted["quiet"], 10+11)
	})
}

func TestFootageIsNotQuietWhileItsSourceWasNotListening(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{Retention: quiet(QuietRule{NeedsListening: true}, "door")})
		c := b.camera("door", FMP4, 5*time.Second)
		for second := range 103 {
			if Record(time.Second, c); second < 40 || second >= 45 {
				b.NoteListening("door", AtSecond(float64(second)), time.Now())
			}
		}
		b.RequireTimeline("door", "0-10 (quiet) 35-55 (quiet) 80-102")
		b.SetRetention(quiet(QuietRule{}, "door"))
		Record(5*time.Second, c)
		b.RequireTimeline("door", "0-10 (quiet) 35-55 (quiet) 80-107")
	})
}

func TestADayWhoseEventsAreDamagedIsNotQuiet(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{Retention: quiet(QuietRule{}, "door")})
		b.ring(12)
		b.ring(500)
		path := b.Folder().StatePath("events", "door", "2000-01-01")
		data, err := os.ReadFile(path)
		Must(b, err)
		data[25] ^= 1
		Must(b, os.WriteFile(path, data, 0o600))
		Record(time.Minute, b.camera("door", FMP4, 5*time.Second))
		b.RequireTimeline("door", "0-59")
	})
}

func TestAQuietGapKeepsTheFaultsInIt(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{Retention: quiet(QuietRule{}, "door")})
		b.ring(0)
		c := b.camera("door", FMP4, 5*time.Second)
		Record(20*time.Second, c)
		c.End("stalled")
		time.Sleep(10 * time.Second)
		c.Begin(true)
		Record(43*time.Second, c)
		b.stop()
		b.RequireTimeline("door", "0-10 (quiet) (stalled) (quiet) 50-73")
	})
}

func TestQuietFootageOfEarlierDaysGoesAfterARestartAndOnceItsHoldEnds(t *testing.T) {
	simulate(t, func(b *bench) {
		limits := quiet(QuietRule{MaxAge: time.Hour}, "door")
		b.start(Options{Retention: limits})
		b.ring(OneDay.Seconds() + 60)
		b.stop()
		for day := range 12 {
			b.Backfill("door", Epoch.Add(time.Duration(day)*OneDay+time.Minute), time.Second, "")
		}
		hold, err := b.archive().AddHold(Hold{Camera: "door", From: Epoch.Add(3 * OneDay), To: Epoch.Add(4 * OneDay)})
		Must(b, err)
		time.Sleep(13 * OneDay)
		b.start(Options{Retention: limits})
		time.Sleep(2 * time.Hour)
		b.RequireStarts("door", 86460, 259260)
		Must(b, b.archive().RemoveHold(hold.ID))
		time.Sleep(10 * time.Minute)
		b.RequireStarts("door", 86460)
	})
}

func TestLoweringQuietMaxAgeWaitsLikeAnyLimit(t *testing.T) {
	simulate(t, func(b *bench) {
		b.ClockStep.Store(int64(-9 * time.Hour))
		b.start(Options{Retention: quiet(QuietRule{MaxAge: OneDay}, "door")})
		b.stop()
		b.ClockStep.Store(0)
		b.WithLongHours(8, "door")
		b.start(Options{Retention: quiet(QuietRule{MaxAge: time.Minute}, "door")})
		b.RequireHours("door", 8, 7, 6, 5, 4, 3, 2, 1)
		Equal(b, "waiting for", b.Stats().Waiting[0].Reason, "quiet")
		time.Sleep(time.Hour)
		b.RequireHours("door")
	})
}

func TestEventsGoWhenTheirFootageGoes(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(26, "door")
		b.start(Options{})
		for _, hour := range []float64{26, 25, 4, 3, 2} {
			b.ring(-hour * 3600)
		}
		_, err := b.archive().AddHold(Hold{Camera: "door", From: Epoch.Add(-4 * time.Hour), To: Epoch.Add(-210 * time.Minute)})
		Must(b, err)
		b.SetRetention(maxAge(150 * time.Minute))
		b.RequireHours("door", 4, 2, 1)
		b.ring(-5 * 3600)
		Equal(b, "events", fmt.Sprint(b.eventSeconds()), "[-18000 -14400 -7200]")
		time.Sleep(scanInterval)
		Equal(b, "the file of a day without footage exists", Exists(b.Folder().StatePath("events", "door", "1999-12-30")), false)
		Equal(b, "events later", fmt.Sprint(b.eventSeconds()), "[-18000 -14400 -7200]")
	})
}
