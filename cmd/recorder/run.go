package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/daemon"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/shard"
)

type runCommand struct {
	configFlag
	Shard string `placeholder:"I/N" default:"0/1" help:"Record only share I of N, counted from 0. I may be a pod name that ends in its ordinal."`
	Pprof string `placeholder:"ADDR" help:"Serve Go profiles on this loopback address, such as 127.0.0.1:6060."`

	ReloadSocket string `placeholder:"FILE" env:"RECORDER_RELOAD_SOCKET" help:"Listen on this Unix socket for \"recorder reload\"."`
}

func (c *runCommand) Run(ctx context.Context, terminal *console) error {
	log := terminal.neverBlock()

	// Left alone, an early SIGHUP would end the process, and so would the loss of whatever reads the log.
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE)

	tuneRuntime(c.Pprof != "")

	share, err := shard.Parse(c.Shard)
	if err != nil {
		return usageError{fmt.Errorf("--shard: %w", err)}
	}
	file := daemon.NewConfigFile(c.Config)
	if _, err := c.loadWith(func(string) (*config.Config, error) { return nil, file.Read() }); err != nil {
		return err
	}
	logger, level := logging.New(file.Settings.Log, log)
	defer func() { _ = logger.Sync() }() // writing to a queue cannot fail
	defer zap.RedirectStdLog(logger)()   // libraries would write to standard error themselves, and wait
	if c.Pprof != "" {
		stop, err := daemon.ServeProfiles(c.Pprof, logger)
		if err != nil {
			return usageError{fmt.Errorf("--pprof: %w", err)}
		}
		defer stop()
	}
	return daemon.Run(ctx, daemon.Options{
		Config: file, Shard: share, Reload: reload, ReloadSocket: c.ReloadSocket, Logger: logger, LogLevel: level, DroppedLogLines: log.Dropped,
	})
}
