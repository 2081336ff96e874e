//go:build linux

package main

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
)

// floorCommand is the yardstick: what it costs only to move the cameras' bytes into files, unparsed,
// reading five times a second, writing once a second and syncing every five.
type floorCommand struct {
	Folder string   `arg:""`
	URLs   []string `arg:""`
}

func (c *floorCommand) Run(ctx context.Context) error {
	var copies errgroup.Group
	for i, address := range c.URLs {
		copies.Go(func() error { return copyUnparsed(ctx, address, filepath.Join(c.Folder, fmt.Sprint(i))) })
	}
	return copies.Wait()
}

func copyUnparsed(ctx context.Context, address, path string) error {
	parsed, err := url.Parse(address)
	if err != nil {
		return err
	}
	conn, err := net.Dial("tcp", parsed.Host)
	if err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	const requests = "SETUP %[1]s/video RTSP/1.0\r\nTransport: interleaved=0\r\n\r\n" +
		"SETUP %[1]s/audio RTSP/1.0\r\nTransport: interleaved=2\r\n\r\nPLAY %[1]s RTSP/1.0\r\n\r\n"
	_, err = fmt.Fprintf(conn, requests, address)
	buffer, filled := make([]byte, 8<<20), 0
	for round := 1; err == nil && ctx.Err() == nil; round++ {
		time.Sleep(200 * time.Millisecond)
		var n int
		n, err = conn.Read(buffer[filled:])
		if filled += n; err == nil && round%5 == 0 {
			_, err = file.Write(buffer[:filled])
			filled = 0
		}
		if err == nil && round%25 == 0 {
			err = file.Sync()
		}
	}
	return err
}
