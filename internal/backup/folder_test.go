package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// errorsOfEachCall tries all four methods on the key "a/b".
func errorsOfEachCall(t *testing.T, target storage.Target) []error {
	object := storage.Object{Key: "a/b"}
	_, getErr := target.Get(t.Context(), object, 0, 100)
	_, listErr := target.List(t.Context(), "a/", true)
	return []error{getErr, listErr, target.Put(t.Context(), object.Key, uploadOf(noise(100))), target.Delete(t.Context(), object)}
}

func checkEachCall(t *testing.T, target storage.Target, kind error, phrase string) {
	t.Helper()
	for _, err := range errorsOfEachCall(t, target) {
		checkError(t, err, kind, phrase)
	}
}

func TestAFolderIsNeverCreatedAndMayNeedTheMark(t *testing.T) {
	root := filepath.Join(t.TempDir(), "copy")
	target, err := Open(config.Backup{Folder: root}, true)
	must(t, err)
	checkEachCall(t, target, nil, root+" does not exist")
	must(t, os.Mkdir(root, 0o750))
	checkEachCall(t, target, nil, "the volume is not mounted")
	must(t, storage.MarkVolume(root))
	put(t, target, "a/b", "x")
	must(t, os.Rename(root, root+"-away"))
	checkEachCall(t, target, nil, "does not exist")
}

func TestWhatACrashLeavesIsHiddenAndGoes(t *testing.T) {
	root := t.TempDir()
	target := newFolder(config.Backup{Folder: root}, false)
	must(t, os.Mkdir(filepath.Join(root, "a"), 0o750))
	for _, key := range []string{"a/sent-again", "a/never-sent"} {
		must(t, os.WriteFile(filepath.Join(root, temporaryName(key)), noise(100), 0o600))
	}
	checkList(t, target, "a/", false)
	put(t, target, "a/sent-again", "x")
	must(t, target.Delete(t.Context(), checkList(t, target, "a/", false, "a/sent-again:1")[0]))
	if left, err := os.ReadDir(root); err != nil || len(left) > 0 {
		t.Errorf("the root holds %v: %v", left, err)
	}
}

func TestFilesHaveTheModesOfTheStorageFolderAndTheOwnerOfTheRoot(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	root, owner := t.TempDir(), os.Geteuid()
	if owner == 0 {
		owner = 4321
		must(t, os.Chown(root, owner, owner))
	}
	put(t, newFolder(config.Backup{Folder: root}, false), "a/b/c", "x")
	for name, want := range map[string]fs.FileMode{"a": 0o750, "a/b": 0o750, "a/b/c": 0o640} {
		info, err := os.Stat(filepath.Join(root, name))
		must(t, err)
		if user := int(info.Sys().(*syscall.Stat_t).Uid); info.Mode().Perm() != want || user != owner {
			t.Errorf("%s has mode %v and owner %d", name, info.Mode(), user)
		}
	}
}

func TestLinksLeadNeitherOutOfTheBackupNorIntoTheStorageFolder(t *testing.T) {
	root, footage := t.TempDir(), t.TempDir()
	must(t, os.WriteFile(filepath.Join(footage, "b"), []byte("the only copy"), 0o600))
	link := filepath.Join(root, "a")
	must(t, os.Symlink(footage, link))
	checkEachCall(t, newFolder(config.Backup{Folder: root}, false), nil, "escapes")

	disguised := newFolder(config.Backup{Folder: link, StoragePath: footage}, false)
	checkError(t, disguised.Put(t.Context(), "b", uploadOf(nil)), nil, "storage folder")
	checkError(t, disguised.Delete(t.Context(), storage.Object{Key: "b"}), nil, "storage folder")
	if got := get(t, disguised, storage.Object{Key: "b"}); got != "the only copy" {
		t.Errorf("the footage is now %q", got)
	}
}

func TestAFolderThatHangsIsGivenUpAndHoldsFewThreads(t *testing.T) {
	target := config.Backup{Folder: t.TempDir()}
	synctest.Test(t, func(t *testing.T) {
		f, release := newFolder(target, false), make(chan struct{})
		defer close(release)
		var stuck atomic.Int32
		for range 2 * maxFolderCalls {
			_, err := within(context.Background(), f, "read", "a", func(visit) (int, error) {
				stuck.Add(1)
				<-release
				return 0, nil
			})
			checkError(t, err, nil, "nothing has moved for 30s")
		}
		if stuck.Load() != maxFolderCalls {
			t.Errorf("%d calls are stuck", stuck.Load())
		}
	})
}

func TestSlowContentIsNoStallOfAFolder(t *testing.T) {
	target := config.Backup{Folder: t.TempDir()}
	synctest.Test(t, func(t *testing.T) {
		must(t, newFolder(target, false).Put(t.Context(), "a", watchedUpload(noise(3*pieceBytes), func(int64, int) { time.Sleep(time.Hour) })))
	})
}

func TestUploadsAndDeletionsAtOnceLeaveWholeObjects(t *testing.T) {
	target := newFolder(config.Backup{Folder: t.TempDir()}, false)
	var group sync.WaitGroup
	for i := range 4 {
		group.Go(func() {
			own := storage.Object{Key: fmt.Sprint("a/b/", i)}
			for range 5 {
				err := errors.Join(target.Put(t.Context(), own.Key, uploadOf(nil)), target.Delete(t.Context(), own),
					target.Put(t.Context(), "same", uploadOf(noise(600_000+i))))
				data, readErr := target.Get(t.Context(), storage.Object{Key: "same"}, 0, math.MaxInt64)
				if err != nil || readErr != nil || len(data) < 600_000 || !bytes.Equal(data, noise(len(data))) {
					t.Errorf("read %d bytes: %v, %v", len(data), err, readErr)
				}
			}
		})
	}
	group.Wait()
}
