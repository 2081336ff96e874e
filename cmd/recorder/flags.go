package main

// configFlag is embedded by every command that reads the configuration.
type configFlag struct {
	Config string `short:"c" placeholder:"FILE" env:"RECORDER_CONFIG" default:"/etc/recorder/config.toml" help:"Configuration file; ${default} if not given."`
}
