package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// exportBetween takes times as seconds after 14:30.
func exportBetween(camera, from, to, output string) outcome {
	return invoke("export", "--camera", camera, "--from", "2026-01-02 14:30:"+from, "--to", "2026-01-02 14:30:"+to, "--output", output)
}

func expectFolder(t *testing.T, folder string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	if got := mapSlice(entries, os.DirEntry.Name); err != nil || !slices.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q (%v)", got, want, err)
	}
}

func TestExportWritesTheRangeAndReportsItsChecksumAndGaps(t *testing.T) {
	useFootage(t)
	output := filepath.Join(t.TempDir(), "clip.mp4")
	result := exportBetween("door", "01.2", "20", output)
	data, err := os.ReadFile(output)
	mustSucceed(t, err)
	result.expect(t, exitOK, fmt.Sprintf("SHA-256 %x", sha256.Sum256(data)),
		"From 2026-01-02 14:30:01.200 CET To 2026-01-02 14:30:14.000 CET (6s earlier than asked)", "Length 6.8s", "H.264 160x96",
		"Gap 2026-01-02 14:30:04.000 CET to 2026-01-02 14:30:10.000 CET, 6s left out (stalled")
	source := testmedia.SourcePictures(t, fourSeconds(t, halfPastTwo))
	if got := testmedia.Pictures(t, output); !slices.Equal(got, slices.Concat(source[30:], source)) {
		t.Errorf("the clip's %d pictures are not the 170 recorded", len(got))
	}
	expectFolder(t, filepath.Dir(output), "clip.mp4")

	if piped := exportBetween("door", "01.2", "20", "-"); piped.out != string(data) || !strings.Contains(piped.err, "SHA-256") {
		t.Errorf("standard output got %d bytes, want %d; standard error: %s", len(piped.out), len(data), piped.err)
	}
}

func TestFolderThatCannotBeWrittenIsNamedAsTheCause(t *testing.T) {
	output := filepath.Join(t.TempDir(), "clip.mp4")
	// Root may write anywhere, so the refusal is played.
	err := createWhole(output, func(io.Writer) error {
		return &os.PathError{Op: "open", Path: output + partialExtension, Err: os.ErrPermission}
	})
	if err == nil || !strings.Contains(err.Error(), "may not create files in the folder "+filepath.Dir(output)) || errors.Is(err, os.ErrPermission) {
		t.Errorf("got %v, want an error that names the folder and draws no advice about the recorder's user", err)
	}
}

func TestExportReportsChangesAndDamage(t *testing.T) {
	path, folder := useFootage(t), t.TempDir()
	after := func(delay time.Duration, codec media.Codec, width int) []media.Sample {
		return testmedia.Samples(t, testmedia.Spec{Video: codec, Width: width, Duration: 2 * time.Second, Start: halfPastTwo.Add(delay)})
	}
	recordSessions(t, path, "new", storage.FMP4, after(0, media.H264, 160), after(2*time.Second, media.H264, 192), after(4*time.Second, media.H265, 192))
	exportBetween("new", "00", "06", filepath.Join(folder, "first.mp4")).expect(t, exitOK,
		"Change 2026-01-02 14:30:02.000 CET", "192x96", "export the rest with --from 2026-01-02T14:30:04+01:00")
	exportBetween("new", "04", "06", filepath.Join(folder, "rest.mp4")).expect(t, exitOK, "H.265").expectNo(t, "Cut short")

	damageFirstFile(t, path, "old", ".h264")
	exportBetween("old", "00", "04", filepath.Join(folder, "damaged.mp4")).expect(t, exitOK, "Damage 2026-01-02 14:30:01.")
}

func TestExportReplacesNothingAndLeavesNothingWhenItFails(t *testing.T) {
	useFootage(t)
	folder := t.TempDir()
	taken, link := filepath.Join(folder, "taken.mp4"), filepath.Join(folder, "link.mp4")
	mustSucceed(t, errors.Join(os.WriteFile(taken, []byte("evidence"), 0o600), os.Symlink("nowhere", link)))
	for _, output := range []string{taken, link, folder} {
		exportBetween("door", "00", "04", output).expect(t, exitFailure, "already exists")
	}
	exportBetween("door", "00", "04", filepath.Join(folder, "absent", "clip.mp4")).expect(t, exitFailure, "absent/clip.mp4: no such file")
	exportBetween("door", "05", "09", filepath.Join(folder, "gap.mp4")).expect(t, exitFailure,
		"door has no footage", "the last before ends at 2026-01-02 14:30:04 CET; the next begins at 2026-01-02 14:30:10 CET")
	exportBetween("Door", "00", "04", filepath.Join(folder, "typo.mp4")).expect(t, exitFailure, "the cameras are: door,")
	expectFolder(t, folder, "link.mp4", "taken.mp4")
	if data, _ := os.ReadFile(taken); string(data) != "evidence" {
		t.Errorf("the existing file now holds %d other bytes", len(data))
	}
}

func TestAnInterruptedFileNeverAppears(t *testing.T) {
	folder := t.TempDir()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	err := createWhole(filepath.Join(folder, "clip.mp4"), func(out io.Writer) error {
		_, err := io.MultiWriter(out, &meter{ctx: ctx, bar: &progress{}}).Write(make([]byte, 2*outputBufferBytes))
		return err
	})
	if code := report(err, &console{err: io.Discard}); code != exitInterrupted {
		t.Errorf("%v gave exit code %d", err, code)
	}
	expectFolder(t, folder)
}

func TestAFileThatAppearsDuringTheExportIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "clip.mp4")
	err := createWhole(path, func(io.Writer) error { return os.WriteFile(path, []byte("theirs"), 0o600) })
	if data, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "already exists") || string(data) != "theirs" {
		t.Errorf("got %v, and the file holds %q", err, data)
	}
	expectFolder(t, filepath.Dir(path), "clip.mp4")
}
