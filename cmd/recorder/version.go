package main

import (
	"fmt"
	"runtime"

	"github.com/recorder/recorder/internal/version"
)

type versionCommand struct{}

func (versionCommand) Run(terminal *console) error {
	_, err := fmt.Fprintln(terminal.out, versionLine())
	return err
}

func versionLine() string {
	return fmt.Sprintf("recorder %s (%s, %s/%s)", version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
