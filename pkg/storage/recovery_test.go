package storage

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestAPowerCutLosesAtMostTheSyncIntervalAndOneAndAHalfSeconds(t *testing.T) {
	const interval = 2 * time.Second
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			time.Sleep(OneDay - 5*time.Second) // so that a new day's folder is made on the way
			b.start(Options{SyncInterval: interval})
			began := time.Now()
			var cameras []*camera
			for i := range 5 { // more than there are sync groups
				cameras = append(cameras, b.camera(fmt.Sprint("c", i), format, 4*time.Second))
			}
			cuts := map[string]time.Time{}
			for range 18 {
				Record(3*BatchInterval, cameras...)
				cuts[b.FS.PowerCut(b.T)] = time.Now().Add(BatchInterval)
			}
			b.stop()
			cuts[b.FS.PowerCut(b.T)] = time.Now().Add(interval + 1500*time.Millisecond)
			for survivor, at := range cuts {
				b.MoveTo(survivor)
				b.start(Options{})
				b.RequireSound()
				for _, c := range cameras {
					got := b.Stored(c.Name).Video
					lost := at.Sub(began) - time.Duration(len(got))*FrameInterval
					if lost > interval+1500*time.Millisecond || !slices.Equal(got, c.Sent.Video[:len(got)]) {
						b.Fatalf("a power cut after %v cost %s %v", at.Sub(began), c.Name, lost)
					}
				}
				b.stop()
			}
		})
	})
}

func TestRecordingBeginsBeforeRecoveryHasEnded(t *testing.T) {
	simulate(t, func(b *bench) {
		u := b.Unclosed(mux.FMP4)
		time.Sleep(6 * time.Second)
		b.Plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli()}}, u.Files)
		b.Plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli() + 1}}, map[string][]byte{".mp4": nil})
		b.Plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli() + 2}}, map[string][]byte{".mp4": make([]byte, 9000)})
		release := make(chan struct{})
		b.FS.SetHook(func(op, path string) error {
			if op == "read" && IsFootage(path) {
				<-release
			}
			return nil
		})
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		Record(2*time.Second, c)
		Equal(b, "recording", c.Stats().WrittenBytes > 0, true)
		close(release)
		Settle()
		Equal(b, "recovered", b.Stats().Recovered, 3)
		b.stop()
		b.RequireSound()
		b.RequireTimeline("door", "0-0.24 (crash) 6-8")
	})
}

func TestARawSegmentWithoutSoundLeavesNoEmptyAudioFile(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", Raw, 2*time.Second)
		Record(time.Second, c)
		c.Audio = nil
		Record(4400*time.Millisecond, c)
		b.MoveTo(b.Kill())
		b.start(Options{})
		var hasAudioFile []bool
		for _, segment := range b.Segments("door") {
			hasAudioFile = append(hasAudioFile, Exists(strings.Replace(segment.Path, ".idx", ".aac", 1)))
		}
		Equal(b, "audio files of a full, a closed and a recovered segment", fmt.Sprint(hasAudioFile), "[true false false]")
		Equal(b, "segments", b.Stats().Cameras["door"].Segments, 3)
		b.RequireSound()
	})
}

func TestAFileThatOnlyHasTheNameOfASegmentIsLeftAlone(t *testing.T) {
	simulate(t, func(b *bench) {
		id, content := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.Add(-9 * OneDay).UnixMilli()}}, []byte("somebody's own film")
		b.Plant(id, map[string][]byte{".mp4": content})
		b.start(Options{Retention: Retention{Limits: Limits{MaxAge: time.Hour, MaxSize: 1}}})
		Settle()
		problems := b.Verify(true)
		Equal(b, "problems", len(problems), 1)
		Equal(b, "repaired", problems[0].Repaired, false)
		left, err := os.ReadFile(b.Folder().MainPath(id))
		Must(b, err)
		Equal(b, "untouched", bytes.Equal(left, content), true)
		Equal(b, "listed", len(b.Segments("door")), 0)
		Equal(b, "left to recover", b.Stats().Unrecovered, 0)
	})
}

func TestASecondStoreOnOneFolderIsRefused(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		_, err := Open(Options{Path: b.Root})
		if !errors.Is(err, ErrLocked) || !strings.Contains(err.Error(), b.Root) || !strings.Contains(err.Error(), fmt.Sprint(os.Getpid())) {
			b.Errorf("the second Open gave %v", err)
		}
		b.start(Options{})
		Equal(b, "error once the first is closed", b.Stats().Error, "")
		if _, err := Open(Options{Path: b.Folder().StatePath("lock")}); err == nil || !strings.Contains(err.Error(), "not a folder") {
			b.Errorf("opening a file gave %v", err)
		}
	})
}
