package main

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

const (
	outputBufferBytes = 256 << 10
	partialExtension  = ".partial"
)

type wholeFile struct {
	path  string
	write func(io.Writer) error
}

// createWhole makes a new file at path that appears only once it is complete and on disk. It replaces nothing.
func createWhole(path string, write func(io.Writer) error) error {
	return createAll(wholeFile{path, write})
}

// createAll is createWhole for files that belong together. It writes them in order, and leaves all or none.
func createAll(files ...wholeFile) error {
	for _, file := range files {
		if _, err := os.Lstat(file.path); err == nil {
			return file.explain(fs.ErrExist)
		}
	}
	var partials []string
	defer func() { removeAll(partials) }() // gone already if all went well
	for _, file := range files {
		folder, _ := filepath.Split(file.path)
		partial := folder + ".recorder-" + rand.Text() + partialExtension
		partials = append(partials, partial)
		if err := writeDurably(partial, file.write); err != nil {
			return file.explain(err)
		}
	}
	var named []string
	for i, file := range files {
		if err := renameToNew(partials[i], file.path); err != nil {
			removeAll(named)
			return file.explain(err)
		}
		named = append(named, file.path)
	}
	return nil
}

func removeAll(paths []string) {
	for _, path := range paths {
		_ = os.Remove(path)
	}
}

func (f wholeFile) explain(err error) error {
	switch pathErr, _ := errors.AsType[*fs.PathError](err); {
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%s already exists and is never overwritten; give a new file name", f.path)
	case errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("%s is too large for that file system (FAT32 holds 4 GiB); export a shorter range", f.path)
	case errors.Is(err, fs.ErrPermission) && pathErr != nil && filepath.Ext(pathErr.Path) == partialExtension:
		// The cause is not wrapped, or the advice that is meant for the storage folder would follow.
		return fmt.Errorf("cannot write %s: this user may not create files in the folder %s; choose another folder", f.path, filepath.Dir(f.path))
	case pathErr != nil && filepath.Ext(pathErr.Path) == partialExtension:
		return fmt.Errorf("cannot write %s: %w", f.path, pathErr.Err)
	}
	return err
}

func writeDurably(path string, write func(io.Writer) error) error {
	file, err := createNew(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, outputBufferBytes)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}

func renameToNew(partial, path string) error {
	// Renaming alone would replace a file that appeared meanwhile, and USB sticks have no hard links.
	placeholder, err := createNew(path)
	if err != nil {
		return err
	}
	if err := errors.Join(placeholder.Close(), os.Rename(partial, path)); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	if directory, err := os.Open(filepath.Dir(path)); err == nil {
		_ = errors.Join(directory.Sync(), directory.Close()) // not every file system can
	}
	return nil
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}
