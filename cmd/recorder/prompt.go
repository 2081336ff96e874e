package main

import (
	"context"
	"fmt"
	"io"

	"golang.org/x/term"

	"github.com/recorder/recorder/internal/config"
)

const maxSecretBytes = 4096

// readSecret asks for a secret without echo on a terminal, or else takes it from standard input.
func (c *console) readSecret(ctx context.Context, prompt string) (string, error) {
	read := func() ([]byte, error) { return io.ReadAll(io.LimitReader(c.in, maxSecretBytes)) }
	if descriptor, ok := terminalDescriptor(c.in); ok {
		state, err := term.GetState(descriptor)
		if err != nil {
			return "", err
		}
		defer func() {
			_ = term.Restore(descriptor, state) // Ctrl-C would leave the echo off
			fmt.Fprintln(c.err)
		}()
		fmt.Fprint(c.err, prompt)
		read = func() ([]byte, error) { return term.ReadPassword(descriptor) }
	}

	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = read()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err := <-done:
		if err != nil {
			return "", err
		}
		return config.DecodeSecret(data)
	}
}
