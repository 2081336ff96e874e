package main

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/crypto/bcrypt"
)

// bcryptCost makes guessing slow. The page and the API pay it at each login.
const bcryptCost = 12

// errPasswordAsArgument replaces the parser's error, which would repeat the argument.
var errPasswordAsArgument = errors.New("hash-password takes no arguments, since other users could see them; " +
	"type the password when asked, or pipe it in")

type hashPasswordCommand struct{}

func (hashPasswordCommand) Run(ctx context.Context, terminal *console) error {
	password, err := terminal.readSecret(ctx, "Password: ")
	if err != nil {
		return fmt.Errorf("cannot use the password: %w", err)
	}
	_, interactive := terminalDescriptor(terminal.in)
	if interactive {
		again, err := terminal.readSecret(ctx, "Again: ")
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil || again != password {
			return errors.New("the two passwords differ")
		}
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcryptCost)
	if errors.Is(err, bcrypt.ErrPasswordTooLong) {
		return errors.New("the password is longer than 72 bytes, which is the most that bcrypt takes")
	}
	if err != nil {
		return err
	}
	if interactive {
		fmt.Fprintln(terminal.err, "Set this as password_hash in an [[http.user]] section:")
	}
	_, err = fmt.Fprintf(terminal.out, "%s\n", hash)
	return err
}
