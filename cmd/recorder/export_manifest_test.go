package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/version"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
	"github.com/recorder/recorder/test/testtool"
)

func useSigningKey(t *testing.T, key string) string {
	t.Helper()
	path := useConfig(t, fmt.Sprintf("[export]\nsigning_key_file = %q\n", key))
	recordSessions(t, path, "door", storage.FMP4, fourSeconds(t, halfPastTwo), fourSeconds(t, halfPastTwo.Add(10*time.Second)))
	return path
}

func exportWithManifest(output string, flags ...string) outcome {
	return invoke(append([]string{"export", "--manifest", "--camera", "door", "--from", "2026-01-02 14:30:01.2", "--to", "2026-01-02 14:30:20", "-o", output}, flags...)...)
}

func contentOf(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	mustSucceed(t, err)
	return data
}

// expectFields takes patterns for the values at paths such as "gaps.0.reason".
func expectFields(t *testing.T, manifest []byte, want map[string]string) {
	t.Helper()
	var root any
	mustSucceed(t, json.Unmarshal(manifest, &root))
	for path, pattern := range want {
		value := root
		for name := range strings.SplitSeq(path, ".") {
			list, _ := value.([]any)
			object, _ := value.(map[string]any)
			if i, err := strconv.Atoi(name); err == nil && i < len(list) {
				value = list[i]
			} else {
				value = object[name]
			}
		}
		if matches, _ := filepath.Match(pattern, strings.ReplaceAll(fmt.Sprint(value), "/", "_")); !matches || value == nil {
			t.Errorf("%s is %v, want %s", path, value, pattern)
		}
	}
}

func TestManifestDescribesTheClipAndSSHKeygenChecksIt(t *testing.T) {
	key := testtool.SSHKey(t)
	path, output := useSigningKey(t, key), filepath.Join(t.TempDir(), "clip.mp4")
	store, err := storage.Open(storage.Options{Path: path, Retention: storage.Retention{MinFreeSet: true}})
	mustSucceed(t, err)
	event := storage.Event{Kind: "person", From: halfPastTwo.Add(2 * time.Second), To: halfPastTwo.Add(3 * time.Second), Source: "api:bell", Note: `"<b>"`}
	mustSucceed(t, errors.Join(store.AddEvent(t.Context(), "door", event), store.Close(t.Context())))
	damageFirstFile(t, path, "door", ".mp4")
	t.Setenv("SUDO_USER", "ada")

	exportWithManifest(output, "--subtitles").expect(t, exitOK, "Manifest "+output+".json", "Signature "+output+".json.sig (key SHA256:")
	expectFolder(t, filepath.Dir(output), "clip.mp4", "clip.mp4.json", "clip.mp4.json.sig")
	clip, manifest, signature := contentOf(t, output), contentOf(t, output+".json"), contentOf(t, output+".json.sig")
	expectFields(t, manifest, map[string]string{
		"format_version": "1", "clip.file": "clip.mp4", "clip.sha256": fmt.Sprintf("%x", sha256.Sum256(clip)), "clip.bytes": strconv.Itoa(len(clip)),
		"camera.name": "door", "requested.to.utc": "2026-01-02T13:30:20.000Z", "actual.to.local": "2026-01-02T14:30:14.000+01:00",
		"actual.from.utc": "2026-01-02T13:30:01.200Z", "contained.from.utc": "2026-01-02T13:30:01.000Z",
		"gaps.0.reason": "stalled", "gaps.0.from.utc": "2026-01-02T13:30:04.000Z", "damage.0.text": "*is damaged*",
		"events.0.kind": "person", "events.0.note": event.Note, "from_elsewhere": `\[\]`, "event_problems": `\[\]`,
		"clock.at_export.synchronised": "[ynu]*", "clock.at_recording.synchronised": "unknown", "recorder.version": version.String(),
		"exported.by": invoker().By, "exported.sudo_user": "ada", "exported.at.utc": "2*Z", "signing_key": "SHA256:*",
	})
	if lines, _ := testmedia.TryFFmpeg(t, nil, "-i", output, "-f", "webvtt", "-"); !bytes.Contains(lines, []byte("2026-01-02 14:30:10 +01:00")) {
		t.Errorf("the subtitles are %s", lines)
	}
	if !testtool.SSHAccepts(t, key, manifest, signature) {
		t.Error("ssh-keygen refuses the manifest")
	}
	if testtool.SSHAccepts(t, key, bytes.Replace(manifest, []byte("14:30:14"), []byte("14:30:15"), 1), signature) {
		t.Error("ssh-keygen accepts a changed manifest")
	}
	if testtool.SSHAccepts(t, testtool.SSHKey(t), manifest, signature) {
		t.Error("ssh-keygen accepts it for another key")
	}
}

func TestOtherKindsOfKeySignToo(t *testing.T) {
	for _, options := range [][]string{{"-t", "ecdsa"}, {"-t", "rsa", "-b", "2048"}} {
		key, output := testtool.SSHKey(t, options...), filepath.Join(t.TempDir(), "clip.mp4")
		useSigningKey(t, key)
		invoke("check").expect(t, exitOK, "Exports signed by SHA256:")
		exportWithManifest(output).expect(t, exitOK)
		if !testtool.SSHAccepts(t, key, contentOf(t, output+".json"), contentOf(t, output+".json.sig")) {
			t.Errorf("ssh-keygen refuses a key made with %v", options)
		}
	}
}

func TestABadKeyFailsOnlyWhatNeedsItAndIsNeverShown(t *testing.T) {
	garbage := filepath.Join(t.TempDir(), "garbage")
	mustSucceed(t, os.WriteFile(garbage, []byte("-----BEGIN sesame-----\nsesame==\n-----END sesame-----\n"), 0o600))
	for key, problem := range map[string]string{
		testtool.SSHKey(t, "-N", "sesame", "-a", "1"): "protected by a passphrase",
		testtool.SSHKey(t) + ".pub":                   "holds a public key",
		testtool.SSHKey(t, "-t", "rsa", "-b", "1024"): "fewer than 2048 bits",
		garbage:        "is no Ed25519, ECDSA or RSA private key",
		garbage + "-2": "cannot find",
	} {
		useSigningKey(t, key)
		folder := t.TempDir()
		invoke("check").expect(t, exitFailure, "signing_key_file", problem).expectNo(t, "sesame")
		exportWithManifest(filepath.Join(folder, "clip.mp4")).expect(t, exitFailure, "signing_key_file", problem).expectNo(t, "sesame")
		expectFolder(t, folder)
		exportBetween("door", "00", "04", filepath.Join(folder, "plain.mp4")).expect(t, exitOK)
	}
}

func TestManifestWithoutAKeyIsNotSigned(t *testing.T) {
	useFootage(t)
	output := filepath.Join(t.TempDir(), "clip.mp4")
	exportWithManifest(output).expect(t, exitOK, "not signed")
	expectFolder(t, filepath.Dir(output), "clip.mp4", "clip.mp4.json")
	exportWithManifest("-").expect(t, exitUsage, "needs a file name")
}

func TestFilesThatBelongTogetherAppearAllOrNone(t *testing.T) {
	useSigningKey(t, testtool.SSHKey(t))
	for _, taken := range []string{"clip.mp4.json", "clip.mp4.json.sig"} {
		folder := t.TempDir()
		mustSucceed(t, os.WriteFile(filepath.Join(folder, taken), nil, 0o600))
		exportWithManifest(filepath.Join(folder, "clip.mp4")).expect(t, exitFailure, taken+" already exists")
		expectFolder(t, folder, taken)
	}

	folder := t.TempDir()
	first, second := filepath.Join(folder, "first"), filepath.Join(folder, "second")
	takeSecond := func(io.Writer) error { return os.WriteFile(second, []byte("theirs"), 0o600) }
	if err := createAll(wholeFile{first, takeSecond}, wholeFile{second, takeSecond}); err == nil || string(contentOf(t, second)) != "theirs" {
		t.Errorf("a file that appeared meanwhile gave %v", err)
	}
	expectFolder(t, folder, "second")
}
