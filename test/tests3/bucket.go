package tests3

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// Kind says what a bucket keeps of an object that is replaced or deleted.
type Kind int

// The kinds. A Locked bucket has Object Lock, which keeps every version for a day in compliance mode.
const (
	Plain Kind = iota
	Versioned
	Locked
)

// keeperPolicy grants what docs/backup-stores.md recommends.
const keeperPolicy = `{"Version": "2012-10-17", "Statement": [{
	"Effect": "Allow",
	"Principal": {"AWS": ["arn:aws:iam:::user/%[1]s"]},
	"Action": ["s3:PutObject", "s3:GetObject", "s3:GetObjectVersion", "s3:AbortMultipartUpload", "s3:ListBucket", "s3:ListBucketVersions"],
	"Resource": ["arn:aws:s3:::%[2]s", "arn:aws:s3:::%[2]s/*"]
}]}`

var buckets atomic.Int64

// Client returns a client that acts as Owner, for a test to look at a bucket or to tamper with it.
func (s *Server) Client(t testing.TB) *minio.Client {
	t.Helper()
	client, err := s.Connect()
	must(t, err)
	return client
}

// Connect is Client for a caller that is no test.
func (s *Server) Connect() (*minio.Client, error) {
	return minio.New(strings.TrimPrefix(s.Endpoint, "http://"), &minio.Options{
		Creds: credentials.NewStaticV4(Owner.Access, Owner.Secret, ""), Region: "us-east-1", Transport: &http.Transport{DisableKeepAlives: true},
	})
}

// NewBucket makes an empty bucket and returns its name.
func (s *Server) NewBucket(t testing.TB, kind Kind) string {
	t.Helper()
	ctx, client, name := context.Background(), s.Client(t), fmt.Sprintf("bucket-%d", buckets.Add(1))
	must(t, client.MakeBucket(ctx, name, minio.MakeBucketOptions{ObjectLocking: kind == Locked}))
	must(t, client.SetBucketPolicy(ctx, name, fmt.Sprintf(keeperPolicy, Keeper.Access, name)))
	switch kind {
	case Versioned:
		must(t, client.EnableVersioning(ctx, name))
	case Locked:
		must(t, client.SetObjectLockConfig(ctx, name, new(minio.Compliance), new(uint(1)), new(minio.Days)))
	}
	return name
}

// Section returns the start of a [backup] section, to which more keys may be added. url is like "s3://bucket/prefix".
func Section(url, endpoint string, key Key) string {
	return fmt.Sprintf("[backup]\nurl = %q\nendpoint = %q\naccess_key = %q\nsecret_key = %q\n", url, endpoint, key.Access, key.Secret)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
