package main

import (
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/tests3"
)

func TestInitVolumeMarksTheBackupFolderToo(t *testing.T) {
	footage := useConfig(t, "require_volume = true\n[backup]\nurl = 'copy'")
	backup := filepath.Join(filepath.Dir(footage), "copy")
	mustSucceed(t, os.Mkdir(footage, 0o750))
	invoke("check").expect(t, exitOK, "Backup "+backup, "Backup gets all footage", "is not a folder here")
	invoke("init-volume").expect(t, exitFailure, "Marked "+footage, "the backup folder "+backup+" does not exist")
	mustSucceed(t, os.Mkdir(backup, 0o750))
	invoke("check").expect(t, exitOK, "on the same disk")
	invoke("init-volume").expect(t, exitOK, "Marked "+footage, "Marked "+backup)
	mustSucceed(t, storage.CheckVolume(backup))
}

func TestCheckShowsABucketWithoutDiallingIt(t *testing.T) {
	var dialled atomic.Bool
	store := httptest.NewUnstartedServer(nil)
	store.Config.ConnState = func(net.Conn, http.ConnState) { dialled.Store(true) }
	store.Start()
	useConfig(t, tests3.Section("s3://bucket/site", store.URL, tests3.Owner)+"tail_interval = '10s'\nmax_rate = '2.5 MB/s'\nmax_age = '90d'")
	invoke("check").expect(t, exitOK, "Backup s3://bucket/site at "+store.URL, "open segments every 10s, at most 20 Mbit/s", "Backup keeps 90 days").
		expectNo(t, tests3.Owner.Secret)
	if store.Close(); dialled.Load() {
		t.Error("check dialled the store")
	}
}

func TestCheckBackupTriesAFolderAndLeavesNothing(t *testing.T) {
	useConfig(t, "")
	invoke("check-backup").expect(t, exitFailure, "no backup is configured")
	backup := filepath.Join(filepath.Dir(useConfig(t, "[backup]\nurl = 'copy'")), "copy")
	invoke("check-backup").expect(t, exitFailure, backup+" does not exist")
	mustSucceed(t, os.Mkdir(backup, 0o750))
	invoke("check-backup").expect(t, exitOK, "Upload works", "Checksums checked", "Versions not kept", "Deleting allowed", "The backup works.")
	if left, err := os.ReadDir(backup); err != nil || len(left) > 0 {
		t.Errorf("it left %v: %v", left, err)
	}
}

func TestCheckBackupSaysWhatABucketAllows(t *testing.T) {
	server := tests3.Shared(t)
	check := func(bucket string, key tests3.Key) outcome {
		useConfig(t, tests3.Section("s3://"+bucket+"/site", server.Endpoint, key)+"max_age = '1y'")
		result := invoke("check-backup")
		result.expectNo(t, key.Secret)
		return result
	}
	plain, versioned, locked := server.NewBucket(t, tests3.Plain), server.NewBucket(t, tests3.Versioned), server.NewBucket(t, tests3.Locked)
	check(plain, tests3.Owner).expect(t, exitOK, "Checksums checked", "Versions not kept", "Deleting allowed").expectNo(t, "warning")
	check(versioned, tests3.Owner).expect(t, exitOK, "Versions kept", "Deleting allowed")
	for left := range server.Client(t).ListObjectsIter(t.Context(), versioned, minio.ListObjectsOptions{WithVersions: true, Recursive: true}) {
		t.Errorf("it left %s: %v", left.Key, left.Err)
	}
	check(versioned, tests3.Keeper).expect(t, exitOK, "Versions kept", "Deleting refused", "warning: backup.max_age")
	check(locked, tests3.Owner).expect(t, exitOK, "Versions kept", "Deleting refused")
	check(plain, tests3.Stranger).expect(t, exitFailure, "no permission to write")
	check(plain, tests3.Key{Access: tests3.Owner.Access, Secret: "sesame"}).expect(t, exitFailure, "secret key is wrong")
	check("absent", tests3.Owner).expect(t, exitFailure, "no bucket named absent")
}
