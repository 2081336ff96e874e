//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

const (
	floorReadInterval  = 200 * time.Millisecond
	floorReadsPerWrite = 5
	floorSyncInterval  = 5 * time.Second
	floorBufferBytes   = 16 << 20 // of address space; only what a second fills takes memory
)

// floorCommand is the yardstick: what it costs only to move the cameras' bytes into files, unparsed. It reads, writes
// and syncs as often as the recorder. One goroutine reads all sockets, which Go's poller does not know, so data wakes nobody.
type floorCommand struct {
	Folder string   `arg:""`
	URLs   []string `arg:""`
}

// bareCopy is one camera's way from its socket to its file.
type bareCopy struct {
	socket int
	file   *os.File
	buffer []byte
}

func (c *floorCommand) Run(ctx context.Context) error {
	copies := make([]bareCopy, len(c.URLs))
	for i, address := range c.URLs {
		if err := copies[i].open(address, filepath.Join(c.Folder, fmt.Sprint(i))); err != nil {
			return err
		}
	}
	loops, ctx := errgroup.WithContext(ctx)
	visitAll := func(interval time.Duration, visit func(one *bareCopy, round int) error) error {
		for round, ticks := 1, time.Tick(interval); ctx.Err() == nil; round++ {
			<-ticks
			for i := range copies {
				if err := visit(&copies[i], round); err != nil {
					return err
				}
			}
		}
		return nil
	}
	loops.Go(func() error { return visitAll(floorReadInterval, (*bareCopy).move) })
	loops.Go(func() error {
		return visitAll(floorSyncInterval, func(one *bareCopy, _ int) error { return one.file.Sync() })
	})
	return loops.Wait()
}

func (c *bareCopy) open(address, path string) error {
	parsed, err := url.Parse(address)
	if err != nil {
		return err
	}
	server, err := net.ResolveTCPAddr("tcp4", parsed.Host)
	if err != nil {
		return err
	}
	if c.socket, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0); err != nil {
		return err
	}
	if err := unix.Connect(c.socket, &unix.SockaddrInet4{Addr: [4]byte(server.IP.To4()), Port: server.Port}); err != nil {
		return err
	}
	const requests = "SETUP %[1]s/video RTSP/1.0\r\nTransport: interleaved=0\r\n\r\n" +
		"SETUP %[1]s/audio RTSP/1.0\r\nTransport: interleaved=2\r\n\r\nPLAY %[1]s RTSP/1.0\r\n\r\n"
	if _, err := unix.Write(c.socket, fmt.Appendf(nil, requests, address)); err != nil {
		return err
	}
	// Memory from Go's heap would have to be cleared.
	if c.buffer, err = unix.Mmap(-1, 0, floorBufferBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS); err != nil {
		return err
	}
	c.buffer = c.buffer[:0]
	c.file, err = os.Create(path)
	return errors.Join(err, unix.Madvise(c.buffer[:floorBufferBytes], unix.MADV_NOHUGEPAGE), unix.SetNonblock(c.socket, true))
}

func (c *bareCopy) move(round int) error {
	n, err := unix.Read(c.socket, c.buffer[len(c.buffer):cap(c.buffer)])
	if err != nil && !errors.Is(err, unix.EAGAIN) {
		return err
	}
	if c.buffer = c.buffer[:len(c.buffer)+max(n, 0)]; round%floorReadsPerWrite != 0 {
		return nil
	}
	_, err = c.file.Write(c.buffer)
	c.buffer = c.buffer[:0]
	return err
}
