package repair_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// recoverAll makes one attempt at each segment that is not closed, and returns how many are left.
func recoverAll(b *Bench) (pending int) {
	recovery := repair.NewRecovery(b.FaultyFolder(), FullDisk{}, nil, zap.NewNop())
	footage := catalog.New(b.FaultyFolder(), nil, func(id layout.ID) { recovery.Add(id, catalog.ReasonCrash) })
	Must(b, footage.BeginScan())
	for footage.IsScanning() {
		footage.CheckNext()
	}
	for recovery.StartNext(footage); recovery.Running() != (layout.ID{}); recovery.StartNext(footage) {
		if result := <-recovery.Results(); recovery.End(result) {
			recovery.Forget(result.ID)
		}
	}
	_, _, pending = recovery.Counts()
	return pending
}

func TestRecoveryKeepsEveryIntactFragmentWhateverByteIsHit(t *testing.T) {
	for name, damage := range map[string]func(data []byte, at int) (damaged []byte, to int){
		"cut":        func(data []byte, at int) ([]byte, int) { return data[:at], len(data) },
		"zero tail":  func(data []byte, at int) ([]byte, int) { clear(data[at:]); return data, len(data) },
		"zero bytes": func(data []byte, at int) ([]byte, int) { clear(data[at:min(at+16, len(data))]); return data, at + 16 },
		"flip":       func(data []byte, at int) ([]byte, int) { data[at] ^= 1 << (at % 8); return data, at + 1 },
	} {
		t.Run(name, func(t *testing.T) {
			InBothFormats(t, func(t *testing.T, format mux.Format) {
				Simulate(t, func(b *Bench) {
					step := 7
					if name == "cut" {
						step = 1
					}
					recoverEach(b, b.Unclosed(format), format, step, damage)
				})
			})
		})
	}
}

// recoverEach damages a copy of the segment at each step, and recovers them all.
func recoverEach(b *Bench, u Unclosed, format mux.Format, step int, damage func([]byte, int) ([]byte, int)) {
	whole := u.Outside(mux.Header{Format: format}.Extension(mux.Main), 0, 0)
	type trial struct {
		place  string
		intact Contents
	}
	trials := map[string]trial{} // by path
	for extension, data := range u.Files {
		for at := 0; at < len(data); at += step {
			files, to := maps.Clone(u.Files), 0
			files[extension], to = damage(slices.Clone(data), at)
			id := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.Add(time.Duration(len(trials)) * 5 * time.Minute).UnixMilli(), Raw: format == mux.Raw}}
			b.Plant(id, files)
			trials[b.Folder().MainPath(id)] = trial{fmt.Sprint(extension, " at ", at), u.Outside(extension, at, to)}
		}
	}
	Equal(b, "segments left to recover", recoverAll(b), 0)
	left := map[string]Contents{}
	for _, segment := range b.Segments("door") {
		left[segment.Path] = b.ReadSamples(segment)
	}
	for path, trial := range trials {
		if got := left[path]; !got.Includes(trial.intact) || !whole.Includes(got) {
			b.Fatalf("%s: %d samples are left of %d, and %d were intact", trial.place, got.Count(), whole.Count(), trial.intact.Count())
		}
	}
	for _, problem := range b.Verify(false) {
		// Where nothing is left that shows the files to be ours, they are reported and not touched.
		if trial := trials[problem.Path]; !strings.Contains(problem.Text, "left alone") || trial.intact.Count() > 0 {
			b.Fatalf("%s: after recovery, at %d: %s", trial.place, problem.Offset, problem.Text)
		}
	}
}

func TestRecoveryCanBeKilledAtAnyStepAndRunAgain(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		Simulate(t, func(b *Bench) {
			u := b.Unclosed(format)
			extension := map[mux.Format]string{mux.FMP4: ".mp4", mux.Raw: ".h264"}[format]
			at := u.Writes[1].Sizes[extension] - 2
			u.Files[extension][at] ^= 0x10
			u.Files[extension] = append(u.Files[extension], make([]byte, 5000)...)
			for survive, killed := int64(0), true; killed; survive++ {
				b.MoveTo(b.TempDir())
				b.Plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli(), Raw: format == mux.Raw}}, u.Files)
				var steps atomic.Int64
				b.FS.SetHook(func(op, path string) error {
					if IsFootage(path) && (op == "write" || op == "truncate" || op == "sync") && steps.Add(1) > survive {
						return syscall.EIO
					}
					return nil
				})
				recoverAll(b)
				killed = steps.Load() > survive
				b.FS.SetHook(nil)
				recoverAll(b)
				b.RequireSound()
				if !b.Stored("door").Includes(u.Outside(extension, at, at+1)) {
					b.Fatalf("a kill after %d steps lost intact fragments", survive)
				}
				Equal(b, "reason", b.Segments("door")[0].EndReason, "crash")
			}
		})
	})
}
