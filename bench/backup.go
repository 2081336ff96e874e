//go:build linux

package main

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/recorder/recorder/test/tests3"
)

// backupCommand records first and backs up afterwards, so that the recorder does nothing else meanwhile.
type backupCommand struct {
	Cameras int           `default:"32"`
	Length  time.Duration `default:"40s" help:"How long to record. The S3 server holds 2 GB."`
}

func (c *backupCommand) Run(ctx context.Context) error {
	return withWorkshop("hd", func(w *workshop) error {
		folder := filepath.Join(w.folder, "backup")
		if err := os.Mkdir(folder, 0o755); err != nil {
			return err
		}
		server, err := tests3.Start()
		if err != nil {
			return fmt.Errorf("starting Ceph: %w", err)
		}
		defer server.Stop()
		bucket, stop, err := startBucket(ctx, server, w.folder)
		if err != nil {
			return err
		}
		defer stop()
		t, err := w.begin(ctx, "recorder", c.Cameras, behaviour{}, setup{transport: "tcp"})
		if err != nil {
			return err
		}
		defer t.end()
		if err := errors.Join(pause(ctx, c.Length), t.finishRecording(ctx)); err != nil {
			return err
		}
		if err := measureBackup(ctx, t.setup, "a folder", fmt.Sprintf("[backup]\nurl = %q\n", folder)); err != nil {
			return err
		}
		return measureBackup(ctx, t.setup, "S3 over HTTPS", bucket)
	})
}

// startBucket returns the [backup] section for a bucket behind TLS, as a real one is.
func startBucket(ctx context.Context, server *tests3.Server, folder string) (section string, stop func(), err error) {
	client, err := server.Connect()
	if err != nil {
		return "", nil, err
	}
	if err := client.MakeBucket(ctx, "footage", minio.MakeBucketOptions{}); err != nil {
		return "", nil, err
	}
	target, err := url.Parse(server.Endpoint)
	if err != nil {
		return "", nil, err
	}
	front, authority := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(target)), filepath.Join(folder, "ca.pem")
	section = tests3.Section("s3://footage", front.URL, tests3.Owner) + fmt.Sprintf("tls_ca_file = %q\n", authority)
	return section, front.Close, os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw}), 0o644)
}

// measureBackup counts the whole life of a recorder that sends all footage, its start included.
func measureBackup(ctx context.Context, s setup, name, section string) error {
	s.sections = section
	running, err := start("recorder", s)
	if err != nil {
		return err
	}
	defer running.stop()
	var memory float64
	for started := time.Now(); time.Since(started) < 10*time.Minute; {
		if err := pause(ctx, time.Second); err != nil {
			return err
		}
		memory = max(memory, running.memoryMiB())
		metrics, _, err := running.scrape()
		if err != nil {
			return err
		}
		if metrics["recorder_backup_errors_total"] > 0 {
			return fmt.Errorf("the backup to %s failed", name)
		}
		if metrics["recorder_backup_sent_segments_total"] >= float64(len(s.urls)) && metrics["recorder_backup_backlog_segments"] == 0 {
			gigabytes := metrics["recorder_backup_sent_bytes_total"] / 1e9
			fmt.Printf("To %s: %.2f s of CPU for each GB, %.0f MiB; %.2f GB in %.0f s\n",
				name, running.cpu().Seconds()/gigabytes, memory, gigabytes, time.Since(started).Seconds())
			return nil
		}
	}
	return fmt.Errorf("the backup to %s did not finish", name)
}
