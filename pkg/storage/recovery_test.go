package storage

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// unclosed is a segment as a crash leaves it, with what each write added.
type unclosed struct {
	files  map[string][]byte // by extension
	writes []struct {
		sizes map[string]int
		contents
	}
}

func readFiles(t testing.TB, mainPath string) map[string][]byte {
	files := map[string][]byte{}
	for _, extension := range layout.Extensions {
		if data, err := os.ReadFile(strings.TrimSuffix(mainPath, filepath.Ext(mainPath)) + extension); err == nil {
			files[extension] = data
		}
	}
	return files
}

// recordUnclosed makes a segment of three small writes, and leaves the bench with an empty folder.
func (b *bench) recordUnclosed(format Format) (u unclosed) {
	b.start(Options{})
	c := b.camera("door", format, 2*time.Second)
	c.pictureBytes, c.keyframeStep = 8, 2
	u.writes = slices.Grow(u.writes, 3)[:3]
	for i := range u.writes {
		c.sent = contents{}
		for range 2 {
			c.sendFrame(epoch.Add(time.Duration(c.frames) * frameInterval))
		}
		time.Sleep(2 * time.Second)
		synctest.Wait()
		u.files = readFiles(b, b.segments("door")[0].Path)
		u.writes[i].contents, u.writes[i].sizes = c.sent, map[string]int{}
		for extension, data := range u.files {
			u.writes[i].sizes[extension] = len(data)
		}
	}
	b.stop()
	b.moveTo(b.TempDir())
	return u
}

// outside returns the samples of the writes that have no byte from one offset to another of a file.
func (u unclosed) outside(extension string, from, to int) (intact contents) {
	start := 0
	for _, write := range u.writes {
		if end := write.sizes[extension]; end <= from || start >= to {
			intact.video, intact.audio = append(intact.video, write.video...), append(intact.audio, write.audio...)
		}
		start = write.sizes[extension]
	}
	return intact
}

func (b *bench) plant(id layout.ID, files map[string][]byte) {
	f := layout.Folder{Root: b.root}
	must(b, os.MkdirAll(f.DayPath(id.Camera, id.Name.Day()), 0o750))
	for extension, data := range files {
		must(b, os.WriteFile(f.FilePath(id, extension), data, 0o600))
	}
}

func (c contents) includes(other contents) bool {
	for i, have := range [][]frame{c.video, c.audio} {
		for _, f := range [][]frame{other.video, other.audio}[i] {
			if !slices.Contains(have, f) {
				return false
			}
		}
	}
	return true
}

func TestRecoveryKeepsEveryIntactFragmentWhateverByteIsHit(t *testing.T) {
	for name, damage := range map[string]func(data []byte, at int) (damaged []byte, to int){
		"cut":        func(data []byte, at int) ([]byte, int) { return data[:at], len(data) },
		"zero tail":  func(data []byte, at int) ([]byte, int) { clear(data[at:]); return data, len(data) },
		"zero bytes": func(data []byte, at int) ([]byte, int) { clear(data[at:min(at+16, len(data))]); return data, at + 16 },
		"flip":       func(data []byte, at int) ([]byte, int) { data[at] ^= 1 << (at % 8); return data, at + 1 },
	} {
		t.Run(name, func(t *testing.T) {
			inBothFormats(t, func(t *testing.T, format Format) {
				simulate(t, func(b *bench) {
					step := 7
					if name == "cut" {
						step = 1
					}
					b.recoverEach(b.recordUnclosed(format), format, step, damage)
				})
			})
		})
	}
}

// recoverEach damages a copy of the segment at each step, and lets one start of the store recover them all.
func (b *bench) recoverEach(u unclosed, format Format, step int, damage func([]byte, int) ([]byte, int)) {
	whole := u.outside(format.mainExtension(), 0, 0)
	type trial struct {
		place  string
		intact contents
	}
	trials := map[string]trial{} // by path
	for extension, data := range u.files {
		for at := 0; at < len(data); at += step {
			files, to := maps.Clone(u.files), 0
			files[extension], to = damage(slices.Clone(data), at)
			id := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.Add(time.Duration(len(trials)) * 5 * time.Minute).UnixMilli(), Raw: format == Raw}}
			b.plant(id, files)
			trials[layout.Folder{Root: b.root}.MainPath(id)] = trial{fmt.Sprint(extension, " at ", at), u.outside(extension, at, to)}
		}
	}
	b.start(Options{})
	settle()
	equal(b, "segments left to recover", b.Stats().Unrecovered, 0)
	archive, left := b.archive(), map[string]contents{}
	for _, segment := range b.segments("door") {
		left[segment.Path] = readSamples(b, archive, segment)
	}
	for path, trial := range trials {
		if got := left[path]; !got.includes(trial.intact) || !whole.includes(got) {
			b.Fatalf("%s: %d samples are left of %d, and %d were intact", trial.place, got.count(), whole.count(), trial.intact.count())
		}
	}
	for _, problem := range verify(b, archive, false) {
		// Where nothing is left that shows the files to be ours, they are reported and not touched.
		if trial := trials[problem.Path]; !strings.Contains(problem.Text, "left alone") || trial.intact.count() > 0 {
			b.Fatalf("%s: after recovery, at %d: %s", trial.place, problem.Offset, problem.Text)
		}
	}
}

func (f Format) mainExtension() string { return layout.Name{Raw: f == Raw}.MainFile().Extensions()[0] }

func TestRecoveryCanBeKilledAtAnyStepAndRunAgain(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			u := b.recordUnclosed(format)
			extension := map[Format]string{FMP4: ".mp4", Raw: ".h264"}[format]
			at := u.writes[1].sizes[extension] - 2
			u.files[extension][at] ^= 0x10
			u.files[extension] = append(u.files[extension], make([]byte, 5000)...)
			for survive, killed := int64(0), true; killed; survive++ {
				b.moveTo(b.TempDir())
				b.plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.UnixMilli(), Raw: format == Raw}}, u.files)
				var steps atomic.Int64
				b.fs.setHook(func(op, path string) error {
					if isFootage(path) && (op == "write" || op == "truncate" || op == "sync") && steps.Add(1) > survive {
						return syscall.EIO
					}
					return nil
				})
				b.start(Options{})
				b.stop()
				killed = steps.Load() > survive
				b.fs.setHook(nil)
				b.start(Options{})
				b.stop()
				b.requireSound()
				if !stored(b, b.archive(), "door").includes(u.outside(extension, at, at+1)) {
					b.Fatalf("a kill after %d steps lost intact fragments", survive)
				}
				equal(b, "reason", b.segments("door")[0].EndReason, "crash")
			}
		})
	})
}

func TestAPowerCutLosesAtMostTheSyncIntervalAndOneAndAHalfSeconds(t *testing.T) {
	const interval = 2 * time.Second
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			time.Sleep(oneDay - 5*time.Second) // so that a new day's folder is made on the way
			b.start(Options{SyncInterval: interval})
			began := time.Now()
			var cameras []*camera
			for i := range laneCount + 1 {
				cameras = append(cameras, b.camera(fmt.Sprint("c", i), format, 4*time.Second))
			}
			cuts := map[string]time.Time{}
			for range 18 {
				record(3*batchInterval, cameras...)
				cuts[b.fs.powerCut(b.T)] = time.Now().Add(batchInterval)
			}
			b.stop()
			cuts[b.fs.powerCut(b.T)] = time.Now().Add(interval + 1500*time.Millisecond)
			for survivor, at := range cuts {
				b.moveTo(survivor)
				b.start(Options{})
				b.requireSound()
				for _, c := range cameras {
					got := stored(b, b.archive(), c.options.Camera).video
					lost := at.Sub(began) - time.Duration(len(got))*frameInterval
					if lost > interval+1500*time.Millisecond || !slices.Equal(got, c.sent.video[:len(got)]) {
						b.Fatalf("a power cut after %v cost %s %v", at.Sub(began), c.options.Camera, lost)
					}
				}
				b.stop()
			}
		})
	})
}

func TestSyncsAreFewAndNeverHoldUpWrites(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: 5 * time.Second})
		var waiting, syncs atomic.Int64
		release := make(chan struct{})
		b.fs.setHook(func(op, path string) error {
			if op == "sync" && isFootage(path) {
				syncs.Add(1)
				waiting.Add(1)
				<-release
			}
			return nil
		})
		var cameras []*camera
		for i := range 12 {
			cameras = append(cameras, b.camera(fmt.Sprint("c", i), FMP4, time.Hour))
		}
		record(10*time.Second, cameras...)
		equal(b, "threads in sync", waiting.Load(), laneCount)
		for _, c := range cameras {
			equal(b, "writes are on time", time.Since(c.Stats().LastWrite) <= time.Second, true)
		}
		close(release)
		record(10*time.Second, cameras...)
		syncs.Store(0)
		record(10*time.Second, cameras...)
		equal(b, "syncs in two intervals", syncs.Load(), 24)
		b.SetSyncInterval(0)
		synctest.Wait()
		syncs.Store(0)
		record(10*time.Second, cameras...)
		b.stop()
		equal(b, "syncs when switched off", syncs.Load(), 0)
	})
}

func TestRecordingBeginsBeforeRecoveryHasEnded(t *testing.T) {
	simulate(t, func(b *bench) {
		u := b.recordUnclosed(FMP4)
		b.plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.UnixMilli()}}, u.files)
		b.plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.UnixMilli() + 1}}, map[string][]byte{".mp4": nil})
		b.plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.UnixMilli() + 2}}, map[string][]byte{".mp4": make([]byte, 9000)})
		release := make(chan struct{})
		b.fs.setHook(func(op, path string) error {
			if op == "read" && isFootage(path) {
				<-release
			}
			return nil
		})
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		record(2*time.Second, c)
		equal(b, "recording", c.Stats().WrittenBytes > 0, true)
		close(release)
		settle()
		equal(b, "recovered", b.Stats().Recovered, 3)
		b.stop()
		b.requireSound()
		b.requireTimeline("door", "0-0.24 (crash) 6-8")
	})
}

func TestARawSegmentWithoutSoundLeavesNoEmptyAudioFile(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", Raw, 2*time.Second)
		record(time.Second, c)
		c.audio = nil
		record(4400*time.Millisecond, c)
		b.moveTo(b.kill())
		b.start(Options{})
		var hasAudioFile []bool
		for _, segment := range b.segments("door") {
			hasAudioFile = append(hasAudioFile, exists(strings.Replace(segment.Path, ".idx", ".aac", 1)))
		}
		equal(b, "audio files of a full, a closed and a recovered segment", fmt.Sprint(hasAudioFile), "[true false false]")
		equal(b, "segments", b.Stats().Cameras["door"].Segments, 3)
		b.requireSound()
	})
}

func TestAFileThatOnlyHasTheNameOfASegmentIsLeftAlone(t *testing.T) {
	simulate(t, func(b *bench) {
		id, content := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.Add(-9 * oneDay).UnixMilli()}}, []byte("somebody's own film")
		b.plant(id, map[string][]byte{".mp4": content})
		b.start(Options{Retention: Retention{Limits: Limits{MaxAge: time.Hour, MaxSize: 1}}})
		settle()
		problems := verify(b, b.archive(), true)
		equal(b, "problems", len(problems), 1)
		equal(b, "repaired", problems[0].Repaired, false)
		equal(b, "untouched", bytes.Equal(readFiles(b, b.folder.MainPath(id))[".mp4"], content), true)
		equal(b, "listed", len(b.segments("door")), 0)
		equal(b, "left to recover", b.Stats().Unrecovered, 0)
	})
}

func TestASecondStoreOnOneFolderIsRefused(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		_, err := Open(Options{Path: b.root})
		if !errors.Is(err, ErrLocked) || !strings.Contains(err.Error(), b.root) || !strings.Contains(err.Error(), fmt.Sprint(os.Getpid())) {
			b.Errorf("the second Open gave %v", err)
		}
		b.start(Options{})
		equal(b, "error once the first is closed", b.Stats().Error, "")
		if _, err := Open(Options{Path: b.folder.StatePath("lock")}); err == nil || !strings.Contains(err.Error(), "not a folder") {
			b.Errorf("opening a file gave %v", err)
		}
	})
}
