package main

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/recorder/recorder/internal/config"
)

// configFlag is embedded by every command that reads the configuration.
type configFlag struct {
	Config string `short:"c" placeholder:"FILE" env:"RECORDER_CONFIG" default:"/etc/recorder/config.toml" help:"Configuration file; ${default} if not given."`
}

// loadWith reads the configuration with one of config's Load functions, and adds advice to a failure.
func (f configFlag) loadWith(load func(string) (*config.Config, error)) (*config.Config, error) {
	settings, err := load(f.Config)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; name yours with --config FILE", err)
	}
	return settings, err
}
