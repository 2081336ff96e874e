package disk

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func create(t *testing.T, fsys FS, path string) File {
	t.Helper()
	file, err := EditOrCreate(fsys, path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { Release(file) })
	return file
}

func TestMorePiecesThanOneCallTakesAreWrittenInOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a", "b", "file")
	pieces := make([][]byte, 2*maxPiecesPerWrite+10)
	for i := range pieces {
		pieces[i] = bytes.Repeat([]byte{byte(i)}, i%5)
	}
	if err := create(t, OS{}, path).WriteAt(pieces, 3); err != nil {
		t.Fatal(err)
	}
	got, err := ReadFile(OS{}, path, 1<<20)
	if want := append(make([]byte, 3), bytes.Join(pieces, nil)...); err != nil || !bytes.Equal(got, want) {
		t.Errorf("read %d bytes that are not the %d written: %v", len(got), len(want), err)
	}
	if _, err := (OS{}).Create(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("creating it again gave %v", err)
	}
}

func TestALockLastsUntilTheFileIsClosed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	holder := create(t, OS{}, path)
	if err := holder.TryLock(Exclusive); err != nil {
		t.Fatal(err)
	}
	if err := create(t, OS{}, path).TryLock(Exclusive); !errors.Is(err, ErrLocked) || !IsLocked(OS{}, path) {
		t.Errorf("a second lock gave %v", err)
	}
	Release(holder)
	if IsLocked(OS{}, path) {
		t.Error("the lock outlived its file")
	}
}

func TestLinksAreNeitherEditedNorRemovedAsFolders(t *testing.T) {
	root := t.TempDir()
	create(t, OS{}, filepath.Join(root, "file"))
	toFile, toFolder := filepath.Join(root, "to-file"), filepath.Join(root, "to-folder")
	if err := errors.Join(os.Symlink("file", toFile), os.Symlink(t.TempDir(), toFolder)); err != nil {
		t.Fatal(err)
	}
	if _, err := (OS{}).Edit(toFile); err == nil {
		t.Error("a file was opened for writing through a link")
	}
	if err := (OS{}).Remove(toFolder); err == nil {
		t.Error("a link to a folder was removed")
	}
}

func TestWhatRootCreatesGoesToTheOwnerOfTheFolder(t *testing.T) {
	const owner = 4321
	root := t.TempDir()
	if err := os.Chown(root, owner, owner); err != nil {
		t.Skipf("this test needs root: %v", err)
	}
	path := filepath.Join(root, "folder", "file")
	if err := Replace(OS{InheritOwner: true}, path, []byte("text")); err != nil {
		t.Fatal(err)
	}
	for _, made := range []string{path, filepath.Dir(path)} {
		var stat syscall.Stat_t
		if err := syscall.Stat(made, &stat); err != nil || stat.Uid != owner {
			t.Errorf("%s belongs to %d: %v", made, stat.Uid, err)
		}
	}
}
