package backup

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"io"
	"path"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	// maxPutBytes is the 5 GB that stores take in one request, in its smaller reading.
	maxPutBytes = 5_000_000_000

	minPartBytes = 8 << 20
	maxParts     = 10_000

	// abortTimeout is short, since a recorder that is stopping waits for it.
	abortTimeout = 2 * time.Second
)

// Put implements storage.Target.
func (b *bucket) Put(ctx context.Context, key string, upload storage.Upload) error {
	if err := checkKey(key); err != nil {
		return err
	}
	put := b.putWhole
	if upload.Size > b.maxPutBytes {
		put = b.putInParts
	}
	source := &content{upload: upload}
	return source.finish(key, b.describe(ctx, "write", key, put(ctx, b.prefix+key, source, upload)))
}

// putOptions labels MP4, so that a browser plays it from the store's console.
func putOptions(name string) minio.PutObjectOptions {
	if path.Ext(name) == ".mp4" {
		return minio.PutObjectOptions{ContentType: "video/mp4"}
	}
	return minio.PutObjectOptions{}
}

func encodeMD5(sum [md5.Size]byte) string { return base64.StdEncoding.EncodeToString(sum[:]) }

func (b *bucket) putWhole(ctx context.Context, name string, source io.Reader, upload storage.Upload) error {
	info, err := b.client.PutObject(ctx, b.name, name, source, upload.Size, encodeMD5(upload.MD5), "", putOptions(name))
	if err == nil && info.ETag == "" {
		return errNotS3 // some web servers say OK to anything
	}
	return err
}

func (b *bucket) putInParts(ctx context.Context, name string, source io.Reader, upload storage.Upload) error {
	id, err := b.client.NewMultipartUpload(ctx, b.name, name, putOptions(name))
	if err != nil {
		return err
	}
	parts, err := b.putParts(ctx, name, id, source, upload)
	if err == nil {
		_, err = b.client.CompleteMultipartUpload(ctx, b.name, name, id, parts, minio.PutObjectOptions{})
	}
	if err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abortTimeout)
		defer cancel()
		_ = b.client.AbortMultipartUpload(ctx, b.name, name, id) // what stays is left to the bucket's lifecycle rule
	}
	return err
}

// putParts holds one part in memory, since its checksum goes ahead of it. The store checks each part, and we check the whole.
func (b *bucket) putParts(ctx context.Context, name, id string, source io.Reader, upload storage.Upload) ([]minio.CompletePart, error) {
	var parts []minio.CompletePart
	whole, buffer := md5.New(), make([]byte, max(b.minPartBytes, upload.Size/maxParts+1))
	for left := upload.Size; left > 0; left -= int64(len(buffer)) {
		data := buffer[:min(left, int64(len(buffer)))]
		if _, err := io.ReadFull(io.TeeReader(source, whole), data); err != nil {
			return nil, err
		}
		part, err := b.client.PutObjectPart(ctx, b.name, name, id, len(parts)+1, bytes.NewReader(data), int64(len(data)),
			minio.PutObjectPartOptions{Md5Base64: encodeMD5(md5.Sum(data))})
		if err != nil {
			return nil, err
		}
		parts = append(parts, minio.CompletePart{PartNumber: part.PartNumber, ETag: part.ETag})
	}
	if [md5.Size]byte(whole.Sum(nil)) != upload.MD5 {
		return nil, errChecksum
	}
	return parts, nil
}
