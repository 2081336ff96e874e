package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	// placeholderHost is all that minio-go is told. The transport puts the endpoint in its place.
	placeholderHost = "endpoint.invalid"

	// maxTrustedLength bounds what is allocated on a store's word alone.
	maxTrustedLength = 64 << 20

	// unversioned is the version of an object that was written while the bucket kept none.
	unversioned = "null"
)

// bucket is a backup in an S3 store.
type bucket struct {
	name, prefix string
	client       *minio.Core
	transport    *transport

	maxPutBytes, minPartBytes int64
	keysPerPage               int

	// lacksVersions is set once the store has refused to list versions, but has given the plain listing.
	lacksVersions atomic.Bool
}

func newBucket(settings config.Backup) (*bucket, error) {
	transport, err := newTransport(settings)
	if err != nil {
		return nil, err
	}
	client, err := minio.NewCore(placeholderHost, &minio.Options{
		Transport: transport, Creds: credentials.NewStatic("", "", "", credentials.SignatureAnonymous), BucketLookup: minio.BucketLookupPath,
		Region:     transport.region, // or else it asks for the bucket's location
		MaxRetries: 1,
	})
	if err != nil {
		return nil, err
	}
	return &bucket{
		name: settings.Bucket, prefix: settings.Prefix, client: client, transport: transport,
		maxPutBytes: maxPutBytes, minPartBytes: minPartBytes, keysPerPage: 1000,
	}, nil
}

// Get implements storage.Target.
func (b *bucket) Get(ctx context.Context, object storage.Object, offset, length int64) ([]byte, error) {
	if err := checkRange(object.Key, offset, length); err != nil {
		return nil, err
	}
	data, err := b.get(ctx, object, offset, length)
	return data, b.describe(ctx, "read", object.Key, err)
}

func (b *bucket) get(ctx context.Context, object storage.Object, offset, length int64) ([]byte, error) {
	options := minio.GetObjectOptions{VersionID: object.Version}
	options.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, offset+min(max(length-1, 0), math.MaxInt64-offset)))
	body, info, header, err := b.client.GetObject(ctx, b.name, b.prefix+object.Key, options)
	if codeOf(err) == "InvalidRange" {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = body.Close() }()
	if offset > 0 && info.Size != 0 && !strings.HasPrefix(header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)) {
		return nil, failure{text: "the store does not send the part of an object that is asked for"}
	}
	data := bytes.NewBuffer(make([]byte, 0, min(length, max(info.Size, 0), maxTrustedLength)+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(body, length)); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// List implements storage.Target.
func (b *bucket) List(ctx context.Context, folder string, versions bool) ([]storage.Object, error) {
	if err := checkFolderKey(folder); err != nil {
		return nil, err
	}
	versions = versions && !b.lacksVersions.Load()
	objects, err := b.list(ctx, folder, versions)
	if versions && refusesVersions(err) {
		if objects, err = b.list(ctx, folder, false); err == nil {
			b.lacksVersions.Store(true)
		}
	}
	return objects, b.describe(ctx, "list", folder, err)
}

func refusesVersions(err error) bool {
	if err != nil && strings.HasPrefix(err.Error(), "unrecognized option") { // minio-go met a plain listing
		return true
	}
	return slices.Contains([]string{"NotImplemented", "MethodNotAllowed", "AccessDenied"}, codeOf(err))
}

func (b *bucket) list(ctx context.Context, folder string, versions bool) ([]storage.Object, error) {
	var objects []storage.Object
	options := minio.ListObjectsOptions{Prefix: b.prefix + folder, WithVersions: versions, MaxKeys: b.keysPerPage, FetchOwner: new(false)}
	for info := range b.client.ListObjectsIter(ctx, b.name, options) {
		if info.Err != nil {
			return nil, info.Err
		}
		key, ok := strings.CutPrefix(info.Key, b.prefix)
		if !ok || key == folder || info.IsDeleteMarker || !isUsable(key) { // a console makes a folder as an object of that name
			continue
		}
		if info.IsLatest && info.VersionID == unversioned {
			info.VersionID = "" // naming a version takes permissions that a plain bucket does not need
		}
		objects = append(objects, storage.Object{Key: key, Version: info.VersionID, Size: info.Size})
	}
	if err := ctx.Err(); err != nil { // minio-go ends the listing as if it were whole
		return nil, err
	}
	slices.Reverse(objects) // a store gives each key's newest version first
	slices.SortStableFunc(objects, byKey)
	return slices.Compact(objects), nil // a folder can come on two pages
}

// Delete implements storage.Target.
func (b *bucket) Delete(ctx context.Context, object storage.Object) error {
	if err := checkKey(object.Key); err != nil {
		return err
	}
	err := b.client.RemoveObject(ctx, b.name, b.prefix+object.Key, minio.RemoveObjectOptions{VersionID: object.Version})
	if err = b.describe(ctx, "delete", object.Key, err); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
