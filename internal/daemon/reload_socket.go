package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"time"
)

// A signal brings no answer, and another process cannot check the secrets in the daemon's stead, since systemd shows
// the service's credentials to no other. So a connection to this socket asks for a reload, and is told the outcome.

const reloadAnswerTimeout = 5 * time.Second

// ReloadOutcome is what the daemon says of a reload.
type ReloadOutcome struct {
	// Failure is empty if the whole configuration is in effect, apart from NeedsRestart.
	Failure string `json:"failure"`

	// NeedsRestart names the changed settings and secrets that take effect only after a restart.
	NeedsRestart []string `json:"needs_restart"`
}

// RequestReload has the daemon that listens on a socket reload its configuration, and waits until it has.
func RequestReload(ctx context.Context, socket string) (outcome ReloadOutcome, _ error) {
	connection, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return outcome, fmt.Errorf("cannot reach the recorder, which must be running with this --reload-socket: %w", err)
	}
	defer func() { _ = connection.Close() }()
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	if err := json.NewDecoder(connection).Decode(&outcome); err != nil {
		return outcome, errors.Join(ctx.Err(), fmt.Errorf("the recorder did not answer: %w", err))
	}
	return outcome, nil
}

// listenForReloads delivers the connections to a new socket until ctx ends. It replaces a socket that a crash has left.
func listenForReloads(ctx context.Context, socket string) (<-chan net.Conn, error) {
	if info, err := os.Lstat(socket); err == nil && info.Mode().Type() == fs.ModeSocket {
		_ = os.Remove(socket) // or else listening fails
	}
	listener, err := net.Listen("unix", socket)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	requests := make(chan net.Conn)
	go func() {
		for ctx.Err() == nil {
			connection, err := listener.Accept()
			if err != nil {
				time.Sleep(time.Second) // descriptors may have run out for a while
				continue
			}
			select {
			case requests <- connection:
			case <-ctx.Done():
				_ = connection.Close()
			}
		}
	}()
	return requests, nil
}

// answerReload takes the error of the reload that a connection asked for.
func (d *daemon) answerReload(connection net.Conn, err error) {
	defer func() { _ = connection.Close() }()
	var outcome ReloadOutcome
	if err != nil {
		outcome.Failure = fmt.Sprintf("the old configuration keeps running, because the new one is refused:\n%v", err)
	} else if outcome.NeedsRestart = d.needsRestart; len(d.Config.Settings.UnusableSecrets) > 0 {
		outcome.Failure = fmt.Sprintf("the new configuration is running, but still lacks secrets:\n%v", d.Config.Settings.UnusableSecretsError(nil))
	}
	_ = connection.SetWriteDeadline(time.Now().Add(reloadAnswerTimeout))
	_ = json.NewEncoder(connection).Encode(outcome) // fails only if the client has gone, and the log has it all
}
