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

const outputBufferBytes = 256 << 10

// createWhole makes a new file at path that appears only once it is complete and on disk. It replaces nothing.
func createWhole(path string, write func(io.Writer) error) error {
	err := fs.ErrExist
	if _, statErr := os.Lstat(path); statErr != nil {
		err = writeThenName(path, write)
	}
	switch pathErr, _ := errors.AsType[*fs.PathError](err); {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%s already exists and is never overwritten; give a new file name", path)
	case errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("%s is too large for that file system (FAT32 holds 4 GiB); export a shorter range", path)
	case errors.Is(err, fs.ErrPermission) && pathErr != nil && filepath.Ext(pathErr.Path) == partialExtension:
		// The cause is not wrapped, or the advice that is meant for the storage folder would follow.
		return fmt.Errorf("cannot write %s: this user may not create files in the folder %s; choose another folder", path, filepath.Dir(path))
	case pathErr != nil && filepath.Ext(pathErr.Path) == partialExtension:
		return fmt.Errorf("cannot write %s: %w", path, pathErr.Err)
	}
	return err
}

const partialExtension = ".partial"

func writeThenName(path string, write func(io.Writer) error) error {
	folder, _ := filepath.Split(path)
	partial := folder + ".recorder-" + rand.Text() + partialExtension
	file, err := createNew(partial)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(partial) }() // gone already if all went well

	buffered := bufio.NewWriterSize(file, outputBufferBytes)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err != nil || closeErr != nil {
		return cmp.Or(err, closeErr)
	}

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
