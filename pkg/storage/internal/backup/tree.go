package backup

import (
	"bytes"
	"context"
	"crypto/md5"
	"errors"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// shardFolder matches the folders of shards after the first. No camera's name begins with an underscore.
var shardFolder = regexp.MustCompile(`^_shard-[0-9]+$`)

// tree is one recorder's part of a target, which has the layout of a storage folder.
type tree struct {
	Target

	// Folder only gives the keys.
	layout.Folder

	// everyVersion also finds the events and holds that have been deleted from a store that keeps versions.
	everyVersion bool
}

// treeOf puts the first shard at the root, so that a single recorder can become one without sending everything again.
func treeOf(target Target, shard int) tree {
	t := tree{Target: target}
	if shard > 0 {
		t.Root = "_shard-" + strconv.Itoa(shard)
	}
	return t
}

// children returns what lies in a folder by name, with each name's versions oldest first.
func (t tree) children(ctx context.Context, folder string, versions bool) (map[string][]Object, error) {
	if folder != "" {
		folder += "/"
	}
	objects, err := t.List(ctx, folder, versions)
	byName := make(map[string][]Object, len(objects))
	for _, object := range objects {
		name := path.Base(object.Key)
		byName[name] = append(byName[name], object)
	}
	return byName, err
}

// folders returns the accepted names of the folders in a folder, in order.
func (t tree) folders(ctx context.Context, folder string, accept func(string) bool) ([]string, error) {
	byName, err := t.children(ctx, folder, true)
	maps.DeleteFunc(byName, func(name string, objects []Object) bool {
		return !accept(name) || !strings.HasSuffix(objects[0].Key, "/")
	})
	return slices.Sorted(maps.Keys(byName)), err
}

func isCamera(name string) bool { return layout.ValidateCameraName(name) == nil }

// cameras returns those that have segments or pieces, in order.
func (t tree) cameras(ctx context.Context) ([]string, error) {
	names, err := t.folders(ctx, t.Root, isCamera)
	if err != nil {
		return nil, err
	}
	withPieces, err := t.folders(ctx, t.StatePath("tails"), isCamera)
	return union(names, withPieces), err
}

// cameraDays holds, in order, the days for which a camera has segments or pieces, and those for which it has pieces.
type cameraDays struct{ all, withPieces []string }

func (t tree) days(ctx context.Context, camera string) (days cameraDays, err error) {
	if days.all, err = t.folders(ctx, t.CameraPath(camera), layout.IsDay); err == nil {
		days.withPieces, err = t.folders(ctx, t.StatePath("tails", camera), layout.IsDay)
	}
	days.all = union(days.all, days.withPieces)
	return days, err
}

func union(lists ...[]string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

// readSmall returns the newest content of a file that is replaced as it changes, or nothing if there is none.
func (t tree) readSmall(ctx context.Context, key string, limit int64) ([]byte, error) {
	data, err := t.Get(ctx, Object{Key: key}, 0, limit)
	if errors.Is(err, fs.ErrNotExist) && t.everyVersion {
		var byName map[string][]Object
		if byName, err = t.children(ctx, path.Dir(key), true); len(byName[path.Base(key)]) > 0 {
			versions := byName[path.Base(key)]
			return t.Get(ctx, versions[len(versions)-1], 0, limit)
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

func (t tree) putSmall(ctx context.Context, key string, data []byte) error {
	return t.Put(ctx, key, Upload{bytes.NewReader(data), int64(len(data)), md5.Sum(data)})
}

// deleteAll stops at the first failure.
func (t tree) deleteAll(ctx context.Context, objects []Object) error {
	for _, object := range objects {
		if err := t.Delete(ctx, object); err != nil {
			return err
		}
	}
	return nil
}

// holds returns those that have been sent.
func (t tree) holds(ctx context.Context) (map[string][]byte, error) {
	byName, err := t.children(ctx, t.StatePath("holds"), t.everyVersion)
	files := map[string][]byte{}
	for name := range byName {
		if err == nil && retention.IsHoldName(name) {
			files[name], err = t.readHold(ctx, name)
		}
	}
	return files, err
}

// readHold turns to the oldest version of one that cannot be read, since the recorder never changes a hold and a thief may.
func (t tree) readHold(ctx context.Context, name string) ([]byte, error) {
	data, err := t.readSmall(ctx, t.StatePath("holds", name), retention.MaxHoldFileBytes)
	if err != nil || data == nil || !retention.ParseHold(name, data, nil).Created.IsZero() {
		return data, err
	}
	byName, err := t.children(ctx, t.StatePath("holds"), true)
	if err != nil || len(byName[name]) < 2 {
		return data, err
	}
	return t.Get(ctx, byName[name][0], 0, retention.MaxHoldFileBytes)
}
