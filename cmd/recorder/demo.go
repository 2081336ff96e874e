package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/recorder/recorder/internal/daemon"
	"github.com/recorder/recorder/internal/demo"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	demoAddress    = "127.0.0.1:9780"
	demoMaxSize    = "200MB"
	demoConfigName = "demo.toml"
)

type demoCommand struct {
	Listen          string        `placeholder:"ADDR" help:"Address of the page; 127.0.0.1:9780 or else a free port if not given."`
	Dir             string        `placeholder:"DIR" help:"Folder for the footage; a new temporary one if not given."`
	SegmentDuration time.Duration `placeholder:"D" default:"10s" help:"Length of each file; ${default} if not given."`
}

func (c *demoCommand) Run(ctx context.Context, terminal *console) error {
	if c.SegmentDuration < time.Second {
		return usageError{errors.New("--segment-duration must be 1s or more")}
	}
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP) // the terminal was closed
	defer stop()

	listener, err := net.Listen("tcp", cmp.Or(c.Listen, demoAddress))
	if err != nil && c.Listen == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }()
	cameras, err := demo.Start()
	if err != nil {
		return err
	}
	defer cameras.Close()

	folder, err := c.folder()
	if err != nil {
		return err
	}
	configPath := filepath.Join(folder, demoConfigName)
	if err := os.WriteFile(configPath, c.configText(listener.Addr(), cameras.Cameras()), 0o644); err != nil {
		return err
	}
	file := daemon.NewConfigFile(configPath)
	if err := file.Read(); err != nil {
		return err
	}
	log := terminal.neverBlock()
	logger, level := logging.New(file.Settings.Log, log)
	announce := func(pageURL string) {
		fmt.Fprintf(terminal.out, "Recording %d built-in cameras. Ctrl-C stops; the files stay.\n\n", len(cameras.Cameras()))
		fmt.Fprintf(terminal.out, "  Page     %s\n  Metrics  %smetrics\n", pageURL, pageURL)
		fmt.Fprintf(terminal.out, "  Files    %s (the newest %s)\n  Config   %s\n\n", folder, demoMaxSize, configPath)
	}
	return daemon.Run(ctx, daemon.Options{
		Config: file, Logger: logger, LogLevel: level, DroppedLogLines: log.Dropped, Listener: listener, OnReady: announce,
	})
}

// folder refuses one with real footage in it, which the demo's size limit would delete.
func (c *demoCommand) folder() (string, error) {
	if c.Dir == "" {
		return os.MkdirTemp("", "recorder-demo-")
	}
	folder, err := filepath.Abs(c.Dir)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return "", err
	}
	if _, err := os.Stat(filepath.Join(folder, demoConfigName)); err == nil {
		return folder, nil
	}
	archive, err := storage.OpenArchive(folder)
	if err != nil {
		return "", err
	}
	names, err := archive.Cameras()
	if err == nil && len(names) > 0 {
		err = fmt.Errorf("%s holds footage of %s, which the demo's size limit would delete; choose another --dir", folder, names[0])
	}
	return folder, err
}

// configText is written to a file so that list, export and the other commands can be tried on the demo.
func (c *demoCommand) configText(address net.Addr, cameras []demo.Camera) []byte {
	var text strings.Builder
	fmt.Fprintf(&text, "# Written by \"recorder demo\". Pass it as --config to list, events, export, hold or verify.\n\n")
	fmt.Fprintf(&text, "[storage]\npath = \".\"\nsegment_duration = %q\nmax_size = %q\n\n", c.SegmentDuration, demoMaxSize)
	fmt.Fprintf(&text, "[http]\nlisten = %q\n\n[log]\nlevel = \"warn\"\n", address)
	for _, camera := range cameras {
		fmt.Fprintf(&text, "\n[[camera]]\nname = %q\ntitle = %q\nurl = %q\nonvif = %q\n", camera.Name, camera.Title, camera.URL, camera.ONVIF)
	}
	for _, camera := range cameras {
		fmt.Fprintf(&text, "\n[[camera]]\nname = %q\nurl = %q\nsubstream_of = %q\n", camera.Name+"-sub", camera.SubstreamURL, camera.Name)
	}
	return []byte(text.String())
}
