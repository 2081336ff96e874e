package main

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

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

var (
	timeFlags     = []string{"--from", "--to", "--expires"}
	looksLikeFlag = regexp.MustCompile(`^--?[a-zA-Z]|^--$`).MatchString
)

// joinTimes attaches to each time flag the words that follow it, so that --from -10m is not two flags
// and --from 2026-12-20 14:30 needs no quotes. No command with such a flag takes other arguments.
func joinTimes(args []string) []string {
	var joined []string
	for i, arg := range args {
		previous := ""
		if i > 0 {
			previous = joined[len(joined)-1]
		}
		switch flag, _, hasValue := strings.Cut(previous, "="); {
		case !slices.Contains(timeFlags, flag) || looksLikeFlag(arg):
			joined = append(joined, arg)
		case hasValue:
			joined[len(joined)-1] += " " + arg
		default:
			joined[len(joined)-1] += "=" + arg
		}
	}
	return joined
}
