package backup

import (
	"bytes"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/tests3"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

func uploadOf(data []byte) storage.Upload {
	return storage.Upload{Content: bytes.NewReader(data), Size: int64(len(data)), MD5: md5.Sum(data)}
}

type readerAt func(p []byte, offset int64) (int, error)

func (f readerAt) ReadAt(p []byte, offset int64) (int, error) { return f(p, offset) }

// watchedUpload calls before ahead of each read.
func watchedUpload(data []byte, before func(offset int64, length int)) storage.Upload {
	upload := uploadOf(data)
	upload.Content = readerAt(func(p []byte, offset int64) (int, error) {
		before(offset, len(p))
		return bytes.NewReader(data).ReadAt(p, offset)
	})
	return upload
}

func put(t *testing.T, target storage.Target, key, text string) {
	t.Helper()
	must(t, target.Put(t.Context(), key, uploadOf([]byte(text))))
}

func get(t *testing.T, target storage.Target, object storage.Object) string {
	t.Helper()
	data, err := target.Get(t.Context(), object, 0, math.MaxInt64)
	must(t, err)
	return string(data)
}

// checkList compares a listing with words like "a/b:3", or "a/" for a folder.
func checkList(t *testing.T, target storage.Target, folder string, versions bool, want ...string) []storage.Object {
	t.Helper()
	objects, err := target.List(t.Context(), folder, versions)
	must(t, err)
	var got []string
	for _, object := range objects {
		got = append(got, strings.Replace(fmt.Sprintf("%s:%d", object.Key, object.Size), "/:0", "/", 1))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%q holds %q, want %q", folder, got, want)
	}
	return objects
}

// checkError wants an error with the phrase, and of the given kind only.
func checkError(t *testing.T, err, kind error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Fatalf("got %v, want an error with %q", err, phrase)
	}
	for _, other := range []error{fs.ErrNotExist, fs.ErrPermission, context.Canceled} {
		if want := errors.Is(kind, other); errors.Is(err, other) != want {
			t.Errorf("whether %q is %q should be %t", err, other, want)
		}
	}
	for _, secret := range []string{"secret-of", "Signature=", placeholderHost} {
		if strings.Contains(err.Error(), secret) {
			t.Errorf("%q shows %q", err, secret)
		}
	}
}

func openBucket(t *testing.T, endpoint, name string, key tests3.Key) *bucket {
	t.Helper()
	return openSettings(t, config.Backup{Endpoint: endpoint, Bucket: name, Prefix: "site/", AccessKey: key.Access, SecretKey: key.Secret})
}

func openSettings(t *testing.T, settings config.Backup) *bucket {
	t.Helper()
	target, err := Open(settings, false)
	must(t, err)
	b := target.(*bucket)
	b.keysPerPage = 3
	t.Cleanup(b.transport.http.CloseIdleConnections)
	return b
}

func onEachTarget(t *testing.T, test func(*testing.T, storage.Target)) {
	t.Run("folder", func(t *testing.T) {
		target, err := Open(config.Backup{Folder: t.TempDir()}, false)
		must(t, err)
		test(t, target)
	})
	t.Run("bucket", func(t *testing.T) {
		server := tests3.Shared(t)
		test(t, openBucket(t, server.Endpoint, server.NewBucket(t, tests3.Plain), tests3.Owner))
	})
}

func TestAnyRangeIsReadBack(t *testing.T) {
	onEachTarget(t, func(t *testing.T, target storage.Target) {
		for _, size := range []int64{0, 1, 1000, syncBytes, syncBytes + 77} {
			data, next := noise(int(size)), int64(0)
			must(t, target.Put(t.Context(), "Tür/2026-12-20/a b+c%20&?.mp4", watchedUpload(data, func(offset int64, length int) {
				if offset != next {
					t.Errorf("read at %d after reading up to %d", offset, next)
				}
				next += int64(length)
			})))
			for _, r := range [][2]int64{{0, size}, {0, 0}, {0, 1}, {size / 2, 10}, {size / 2, math.MaxInt64}, {size, 5}, {size + 9, 5}} {
				got, err := target.Get(t.Context(), storage.Object{Key: "Tür/2026-12-20/a b+c%20&?.mp4"}, r[0], r[1])
				rest := data[min(r[0], size):]
				if want := rest[:min(r[1], int64(len(rest)))]; err != nil || !bytes.Equal(got, want) {
					t.Errorf("%v of %d bytes: got %d, want %d: %v", r, size, len(got), len(want), err)
				}
			}
			for _, versions := range []bool{false, true} {
				checkList(t, target, "Tür/2026-12-20/", versions, fmt.Sprint("Tür/2026-12-20/a b+c%20&?.mp4:", size))
			}
		}
	})
}

func TestAListingHoldsWhatLiesDirectlyInAFolder(t *testing.T) {
	onEachTarget(t, func(t *testing.T, target storage.Target) {
		checkList(t, target, "", true)
		for _, key := range []string{"a/1/x", "a/1/y", "a/2/x", "a/3", "a/4/x", "a/5/x", "a/6", "a/7/x", "a-b/1", ".recorder/holds/1", "top"} {
			put(t, target, key, "xy")
		}
		for _, versions := range []bool{false, true} {
			checkList(t, target, "", versions, ".recorder/", "a-b/", "a/", "top:2")
			checkList(t, target, "a/", versions, "a/1/", "a/2/", "a/3:2", "a/4/", "a/5/", "a/6:2", "a/7/")
			checkList(t, target, "absent/", versions)
			checkList(t, target, "top/", versions)
		}
		for _, key := range []string{"absent", "a", "top/below"} {
			_, err := target.Get(t.Context(), storage.Object{Key: key}, 0, 1)
			checkError(t, err, fs.ErrNotExist, key)
		}
	})
}

func TestDeletingLeavesNoEmptyFolderAndCanBeRepeated(t *testing.T) {
	onEachTarget(t, func(t *testing.T, target storage.Target) {
		put(t, target, "a/1/x", "x")
		put(t, target, "a/2/x", "x")
		first := checkList(t, target, "a/1/", true, "a/1/x:1")[0]
		must(t, target.Delete(t.Context(), first))
		must(t, target.Delete(t.Context(), first))
		checkList(t, target, "a/", true, "a/2/")
		must(t, target.Delete(t.Context(), storage.Object{Key: "a/2/x"}))
		checkList(t, target, "", true)
	})
}

func TestAFailedUploadLeavesTheOldObject(t *testing.T) {
	onEachTarget(t, func(t *testing.T, target storage.Target) {
		put(t, target, "a", "old")
		data := noise(3 << 20)
		damaged, short, unreadable := uploadOf(data), uploadOf(data), uploadOf(data)
		damaged.MD5[0]++
		short.Size++
		unreadable.Content = readerAt(func([]byte, int64) (int, error) { return 0, io.ErrNoProgress })
		checkError(t, target.Put(t.Context(), "a", damaged), nil, "checksum")
		checkError(t, target.Put(t.Context(), "a", short), nil, "it ends after")
		if err := target.Put(t.Context(), "a", unreadable); !errors.Is(err, io.ErrNoProgress) {
			t.Errorf("content that cannot be read gave %v", err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		checkError(t, target.Put(ctx, "a", watchedUpload(data, func(int64, int) { cancel() })), context.Canceled, "cannot write")
		_, err := target.List(ctx, "", true)
		checkError(t, err, context.Canceled, "cannot list")
		checkList(t, target, "", true, "a:3")
		put(t, target, "a", "newer") // it waits for what is left of the cancelled upload
	})
}

func TestKeysCannotLeaveTheRoot(t *testing.T) {
	onEachTarget(t, func(t *testing.T, target storage.Target) {
		for _, key := range []string{"..", "../a", "a/../../b", "/a", "a//b", ".", "a/", "a\x00", "a/.b.partial"} {
			object := storage.Object{Key: key}
			_, getErr := target.Get(t.Context(), object, 0, 1)
			_, listErr := target.List(t.Context(), key+"/", false)
			for _, err := range []error{getErr, listErr, target.Put(t.Context(), key, uploadOf(nil)), target.Delete(t.Context(), object)} {
				checkError(t, err, nil, "cannot name")
			}
		}
	})
}
