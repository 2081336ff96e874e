package events

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

var always = catalog.Between(time.Time{}, time.Time{})

func newLog(b *Bench) *Log {
	return NewLog(b.FaultyFolder(), func(store func() error) error { return store() }, zap.NewNop())
}

func motion(from, to float64) Event {
	return Event{Kind: "motion", From: AtSecond(from), To: AtSecond(to), Source: "onvif"}
}

// listed writes events in seconds since the Epoch, such as "motion 1-2".
func listed(b *Bench, window catalog.Interval) string {
	b.Helper()
	found, err := List(b.Folder(), "door", window)
	Must(b, err)
	var words []string
	for _, e := range found {
		words = append(words, fmt.Sprintf("%s %g-%g", e.Kind, e.From.Sub(Epoch).Seconds(), e.To.Sub(Epoch).Seconds()))
	}
	return strings.Join(words, ", ")
}

func TestAnEventThatIsNotedAsItGoesOnReadsBackAsOneAcrossMidnight(t *testing.T) {
	Simulate(t, func(b *Bench) {
		log := newLog(b)
		for _, to := range []float64{-7, -2, 3, 8} {
			log.Note("door", motion(-7, to))
			time.Sleep(5 * time.Second)
		}
		log.Note("door", motion(9, 9))
		Must(b, log.Add("door", Event{Kind: "doorbell", From: AtSecond(1), To: AtSecond(1), Note: "Tür"}))
		log.Close()
		Equal(b, "all", listed(b, always), "motion -7-8, doorbell 1-1, motion 9-9")
		Equal(b, "from its moment", listed(b, catalog.Between(AtSecond(1), AtSecond(9))), "motion -7-8, doorbell 1-1")
		Equal(b, "counted", fmt.Sprint(log.Stats()["door"]), "{map[doorbell:1 motion:2] 0}")
	})
}

func TestBadEventsAreRefused(t *testing.T) {
	for name, change := range map[string]func(*Event){
		"kind":      func(e *Event) { e.Kind = "burglar" },
		"no time":   func(e *Event) { e.From = time.Time{} },
		"backwards": func(e *Event) { e.To = e.From.Add(-time.Second) },
		"long":      func(e *Event) { e.To = e.From.Add(25 * time.Hour) },
		"note":      func(e *Event) { e.Note = strings.Repeat("x", maxNoteBytes+1) },
		"source":    func(e *Event) { e.Source = strings.Repeat("x", maxSourceBytes+1) },
		"not text":  func(e *Event) { e.Note = "\xff" },
	} {
		event := motion(1, 2)
		change(&event)
		Equal(t, name, errors.Is(event.Validate(), ErrInvalid), true)
	}
}

func TestAPowerCutKeepsWhatWasConfirmedOrNotedASecondBefore(t *testing.T) {
	Simulate(t, func(b *Bench) {
		log := newLog(b)
		defer log.Close()
		Must(b, log.Add("door", motion(1, 2)))
		afterAdd := b.FS.PowerCut(b.T)
		log.Note("door", motion(3, 4))
		time.Sleep(flushInterval)
		synctest.Wait()
		for folder, want := range map[string]string{afterAdd: "motion 1-2", b.FS.PowerCut(b.T): "motion 1-2, motion 3-4"} {
			b.MoveTo(folder)
			Equal(b, "events", listed(b, always), want)
		}
	})
}

func TestATornEndIsCutOffAndOtherDamageCostsOneRecordAndIsKnown(t *testing.T) {
	Simulate(t, func(b *Bench) {
		f, path := b.Folder(), dayPath(b.Folder(), "door", "2000-01-01")
		Must(b, appendRecords(f, "door", []record{motion(1, 1).record(), motion(2, 2).record()}, false))
		whole, err := os.ReadFile(path)
		Must(b, err)
		second := len(whole) - len(motion(2, 2).record().append(nil))
		isInDoubt := func() bool {
			history, err := ReadHistory(f, "door", always)
			Must(b, err)
			return slices.Contains(history.Events, catalog.WholeDay("2000-01-01"))
		}
		for at := range whole {
			Must(b, os.WriteFile(path, append(whole[:at:at], 0, 0, 0), 0o600))
			Must(b, appendRecords(f, "door", []record{motion(3, 3).record()}, false))
			Equal(b, fmt.Sprint("after a cut at ", at), fmt.Sprint(listed(b, always), isInDoubt()), map[bool]string{true: "motion 1-1, "}[at >= second]+"motion 3-3false")
		}
		for at := range second {
			damaged := slices.Clone(whole)
			damaged[at] ^= 0x40
			Must(b, os.WriteFile(path, damaged, 0o600))
			Equal(b, fmt.Sprint("after damage at ", at), fmt.Sprint(listed(b, always), isInDoubt()), map[bool]string{true: "motion 1-1, "}[at < len(header)]+"motion 2-2true")
		}
	})
}

func TestAFileOfANewerVersionIsNeitherReadNorChanged(t *testing.T) {
	Simulate(t, func(b *Bench) {
		Must(b, disk.Overwrite(disk.OS{}, dayPath(b.Folder(), "door", "2000-01-01"), []byte(headerPrefix+"2\nnews")))
		_, err := List(b.Folder(), "door", always)
		Equal(b, "listing", errors.Is(err, errVersion), true)
		Equal(b, "appending", errors.Is(appendRecords(b.Folder(), "door", []record{motion(1, 1).record()}, false), errVersion), true)
	})
}

func TestChatterCostsBoundedMemoryAndDisk(t *testing.T) {
	Simulate(t, func(b *Bench) {
		log := newLog(b)
		defer log.Close()
		size := func() int64 {
			info, err := os.Stat(dayPath(b.Folder(), "door", "2000-01-01"))
			Must(b, err)
			return info.Size()
		}
		for i := range 1000 {
			log.Note("door", motion(0, float64(i)/100))
			time.Sleep(10 * time.Millisecond)
		}
		Settle()
		Equal(b, "about a record a second", size() < 500, true)

		b.FS.SetHook(func(string, string) error { return syscall.EIO })
		for i := range 1000 {
			log.Note("door", motion(float64(11+i), float64(11+i)))
			log.NoteListening("door", AtSecond(0), time.Now())
			time.Sleep(time.Second)
		}
		b.FS.SetHook(nil)
		Settle()
		Equal(b, "dropped while the disk failed", log.Stats()["door"].Dropped, 1000-maxWaiting)
		history, err := ReadHistory(b.Folder(), "door", always)
		Must(b, err)
		Equal(b, "the time of the lost ones is kept", catalog.Between(AtSecond(11+maxWaiting), AtSecond(1010)).WithinAny(history.Events), true)

		filler := motion(5, 5).record()
		Must(b, appendRecords(b.Folder(), "door", slices.Repeat([]record{filler}, maxDayBytes/len(filler.append(nil))), false))
		full := size()
		Equal(b, "refused", errors.Is(log.Add("door", motion(6, 6)), ErrTooMany) && size() == full, true)
	})
}

// testdata/version1 must never be changed: every later release has to read it.
func TestEventsOfVersion1StillRead(t *testing.T) {
	data, err := os.ReadFile("testdata/version1")
	Must(t, err)
	content, err := parse(data)
	Must(t, err)
	Equal(t, "records", fmt.Sprint(content.records, content.hasHoles), "[{1 946684801000 946684802500 [person api Parcel]} "+
		"{2 946684800000 946684860000 [  ]} {3 946684800000 946684801000 [  ]} {4 946684830000 946684860000 [stalled  ]}] false")
}

func FuzzParse(f *testing.F) {
	f.Add(motion(1, 2).record().append(nil)[3:], []byte(header))
	f.Fuzz(func(t *testing.T, body, before []byte) {
		framed := append([]byte{recordMark, byte(len(body) >> 8), byte(len(body))}, body...)
		content, err := parse(slices.Concat(before, binary.BigEndian.AppendUint32(framed, crc32.Checksum(framed, castagnoli))))
		for _, r := range content.records {
			if span := r.interval(); err != nil || span.From < 0 || span.To < span.From {
				t.Fatalf("%v was read", r)
			}
		}
	})
}
