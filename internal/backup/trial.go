package backup

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/recorder/recorder/pkg/storage"
)

// trialFolder lies where no camera can be named, and apart from all that the backup keeps.
const trialFolder = ".recorder/check/"

// Finding is one thing that Try has learnt.
type Finding struct{ Subject, Text string }

// trial is the state of one Try.
type trial struct {
	target storage.Target
	key    string
	data   []byte

	// versions is what the listing gave for key, the oldest first.
	versions []storage.Object
}

// Try writes, reads, lists and deletes a small object, and reports each finding as it is made. It stops at the first thing that
// would keep the backup from working, and returns that. A key that may not delete is no such thing.
func Try(ctx context.Context, target storage.Target, report func(Finding)) (mayDelete bool, _ error) {
	t := &trial{target: target, key: trialFolder + rand.Text(), data: make([]byte, 64<<10)}
	_, _ = rand.Read(t.data) // it cannot fail
	for i, step := range []struct {
		subject string
		try     func(context.Context) (string, error)
	}{{"Upload", t.upload}, {"Ranged read", t.read}, {"Listing", t.list}, {"Checksums", t.damage}, {"Versions", t.replace}} {
		text, err := step.try(ctx)
		if err != nil {
			if i > 0 {
				_ = target.Delete(ctx, storage.Object{Key: t.key}) // the first error says more
			}
			return false, err
		}
		report(Finding{step.subject, text})
	}
	text, mayDelete, err := t.delete(ctx)
	if err == nil {
		report(Finding{"Deleting", text})
	}
	return mayDelete, err
}

func (t *trial) put(ctx context.Context, checksum [md5.Size]byte) error {
	return t.target.Put(ctx, t.key, storage.Upload{Content: bytes.NewReader(t.data), Size: int64(len(t.data)), MD5: checksum})
}

func (t *trial) upload(ctx context.Context) (string, error) {
	return "works", t.put(ctx, md5.Sum(t.data))
}

func (t *trial) read(ctx context.Context) (string, error) {
	const offset, length = 1000, 5000
	data, err := t.target.Get(ctx, storage.Object{Key: t.key}, offset, length)
	if err == nil && !bytes.Equal(data, t.data[offset:offset+length]) {
		err = errors.New("what was read back from the backup differs from what was written")
	}
	return "works", err
}

func (t *trial) list(ctx context.Context) (string, error) {
	objects, err := t.target.List(ctx, trialFolder, true)
	t.versions = slices.DeleteFunc(objects, func(o storage.Object) bool { return o.Key != t.key })
	if err == nil && len(t.versions) == 0 {
		err = errors.New("the backup's listing lacks the object that was just written")
	}
	return "works", err
}

func (t *trial) damage(ctx context.Context) (string, error) {
	switch err := t.put(ctx, md5.Sum(nil)); {
	case err == nil:
		return "not checked: the store took an upload with a wrong checksum", nil
	case ctx.Err() != nil:
		return "", err
	case errors.Is(err, errChecksum):
		return "checked: an upload with a wrong checksum is refused", nil
	default:
		return fmt.Sprintf("unknown: %v", err), nil
	}
}

func (t *trial) replace(ctx context.Context) (string, error) {
	if err := t.put(ctx, md5.Sum(t.data)); err != nil {
		return "", fmt.Errorf("an upload cannot be repeated, as it must be after a cut: %w", err)
	}
	if _, err := t.list(ctx); err != nil {
		return "", err
	}
	if b, ok := t.target.(*bucket); ok && b.lacksVersions.Load() {
		return "unknown: the store does not list versions, or the key may not ask for them", nil
	}
	if len(t.versions) == 1 {
		return "not kept: what is overwritten or deleted is gone", nil
	}
	if _, err := t.target.Get(ctx, t.versions[0], 0, 1); err != nil {
		return "", fmt.Errorf("the bucket keeps versions, but they cannot be read; allow s3:GetObjectVersion: %w", err)
	}
	return "kept: what is overwritten can still be read", nil
}

func (t *trial) delete(ctx context.Context) (text string, allowed bool, _ error) {
	for _, version := range t.versions {
		if err := t.target.Delete(ctx, version); errors.Is(err, fs.ErrPermission) {
			return fmt.Sprintf("refused, by the key's permissions or a lock; %s stays", t.key), false, nil
		} else if err != nil {
			return "", false, err
		}
	}
	return "allowed: whoever takes this machine's access can delete the backup", true, nil
}
