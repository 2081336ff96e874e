package storage

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// bucket is a Target in memory, which can keep versions and can be broken.
type bucket struct {
	mu            sync.Mutex
	objects       map[string][]version
	keepsVersions bool
	requests      []string
	made          int

	// before and after may fail a request, before and after it takes effect.
	before, after func(method, key string) error
}

type version struct {
	id        string
	data      []byte
	isDeleted bool
}

var errOffline = errors.New("the store is offline")

func newBucket() *bucket { return &bucket{objects: map[string][]version{}} }

func (k *bucket) fail(before func(method, key string) error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.before = before
}

func (k *bucket) goOffline() { k.fail(func(string, string) error { return errOffline }) }

func (k *bucket) request(ctx context.Context, method, key string) error {
	k.mu.Lock()
	before := k.before
	k.requests = append(k.requests, method+" "+key)
	k.mu.Unlock()
	if before != nil {
		return cmp.Or(before(method, key), ctx.Err())
	}
	return ctx.Err()
}

func (k *bucket) Put(ctx context.Context, key string, upload Upload) error {
	if err := k.request(ctx, "PUT", key); err != nil {
		return err
	}
	data, err := io.ReadAll(io.NewSectionReader(upload.Content, 0, upload.Size))
	if err != nil {
		return err
	}
	if md5.Sum(data) != upload.MD5 {
		panic("the checksum of " + key + " is wrong")
	}
	k.store(key, version{data: data})
	if k.after != nil {
		return k.after("PUT", key)
	}
	return nil
}

func (k *bucket) store(key string, v version) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.made++; k.keepsVersions {
		v.id = strconv.Itoa(k.made)
	} else if delete(k.objects, key); v.isDeleted {
		return
	}
	k.objects[key] = append(k.objects[key], v)
}

func (k *bucket) Get(ctx context.Context, object Object, offset, length int64) ([]byte, error) {
	if err := k.request(ctx, "GET", object.Key); err != nil {
		return nil, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, v := range slices.Backward(k.objects[object.Key]) {
		if v.isDeleted && object.Version == "" {
			break
		}
		if object.Version == "" || object.Version == v.id {
			return bytes.Clone(v.data[min(offset, int64(len(v.data))):min(offset+length, int64(len(v.data)))]), nil
		}
	}
	return nil, fs.ErrNotExist
}

func (k *bucket) List(ctx context.Context, folder string, versions bool) (objects []Object, _ error) {
	if err := k.request(ctx, "LIST", folder); err != nil {
		return nil, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, key := range slices.Sorted(maps.Keys(k.objects)) {
		rest, isInside := strings.CutPrefix(key, folder)
		child, _, isDeeper := strings.Cut(rest, "/")
		for i, v := range k.objects[key] {
			switch {
			case !isInside || v.isDeleted || !versions && i < len(k.objects[key])-1:
			case isDeeper:
				objects = append(objects, Object{Key: folder + child + "/"})
			case versions:
				objects = append(objects, Object{Key: key, Version: v.id, Size: int64(len(v.data))})
			default:
				objects = append(objects, Object{Key: key, Size: int64(len(v.data))})
			}
		}
	}
	return slices.Compact(objects), nil
}

func (k *bucket) Delete(ctx context.Context, object Object) error {
	if err := k.request(ctx, "DELETE", object.Key); err != nil {
		return err
	}
	if object.Version == "" {
		k.store(object.Key, version{isDeleted: true})
		return nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.objects[object.Key] = slices.DeleteFunc(k.objects[object.Key], func(v version) bool { return v.id == object.Version })
	return nil
}

// keys returns those with content that match a pattern, in order.
func (k *bucket) keys(pattern string) []string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(k.objects)), func(key string) bool {
		versions := k.objects[key]
		return !regexp.MustCompile(pattern).MatchString(key) || len(versions) == 0 || versions[len(versions)-1].isDeleted
	})
}

// take returns the requests since the last call that match a pattern.
func (k *bucket) take(pattern string) []string {
	k.mu.Lock()
	defer k.mu.Unlock()
	requests := slices.DeleteFunc(k.requests, func(r string) bool { return !regexp.MustCompile(pattern).MatchString(r) })
	k.requests = nil
	return requests
}

const putsOfFootage = `^PUT [^.]`

// hoursSent returns the segments of WithHours that were sent since the last call, in that order.
func (k *bucket) hoursSent() (hours []string) {
	for _, request := range k.take(putsOfFootage) {
		start, _ := time.Parse("2006-01-02T15-04-05.000Z", strings.TrimSuffix(request[strings.LastIndexByte(request, '_')+1:], ".mp4"))
		hours = append(hours, strconv.Itoa(int(Epoch.Sub(start)/time.Hour)))
	}
	return hours
}

func requireListing(t testing.TB, source Source, camera, want string) Listing {
	t.Helper()
	listing, err := source.List(t.Context(), camera, time.Time{}, time.Time{})
	Must(t, err)
	Equal(t, "timeline of "+camera, FormatTimeline(listing.Spans, listing.Gaps), want)
	return listing
}

// requireHours checks which segments of WithHours a new reader finds.
func (k *bucket) requireHours(t testing.TB, camera string, want ...int) {
	t.Helper()
	listing, err := OpenBackup(k).List(t.Context(), camera, time.Time{}, Epoch)
	Must(t, err)
	var got []int
	for _, segment := range listing.Segments {
		got = append(got, int(Epoch.Sub(segment.Start)/time.Hour))
	}
	Equal(t, "hours of "+camera+" in the backup", fmt.Sprint(got), fmt.Sprint(want))
}

func (k *bucket) requireSound(t testing.TB, segments int) {
	t.Helper()
	result, err := OpenBackup(k).Verify(t.Context(), VerifyOptions{Problem: func(p Problem) { t.Errorf("%s: %s", p.Path, p.Text) }})
	Must(t, err)
	Equal(t, "segments verified", result.Segments, segments)
}
