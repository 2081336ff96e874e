package main

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

const tokenBytes = 32

type newTokenCommand struct {
	Name string `default:"script" placeholder:"NAME" help:"What the token is for; \"${default}\" if not given."`
	Role string `default:"operator" enum:"viewer,operator,admin,sensor" placeholder:"ROLE" help:"What it may do: ${enum}; ${default} if not given."`
}

// Run prints only the token on standard output, so that a script can capture it.
func (c newTokenCommand) Run(terminal *console) error {
	if strings.TrimSpace(c.Name) == "" || strings.ContainsFunc(c.Name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return usageError{errors.New("--name must be printable text")}
	}
	random := make([]byte, tokenBytes)
	if _, err := rand.Read(random); err != nil {
		return err
	}
	token := base64.RawURLEncoding.EncodeToString(random)
	if _, err := fmt.Fprintln(terminal.out, token); err != nil {
		return err
	}
	fmt.Fprintf(terminal.err, "\nKeep the token, since it cannot be shown again. Send it as \"Authorization: Bearer TOKEN\".\n"+
		"Add this to the configuration and reload:\n\n[[http.token]]\nname = %q\nsha256 = \"%x\"\nrole = %q\n", c.Name, sha256.Sum256([]byte(token)), c.Role)
	return nil
}
