package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/evidence"
	"github.com/recorder/recorder/internal/logging"
)

// auditFile is in the storage folder. A command has no way into the recorder's log, and its terminal keeps nothing.
const auditFile = ".recorder/audit.log"

// audit says who did something, and from where, on standard error and in auditFile.
// A folder that cannot be written, such as a backup, does not stop the command.
func (f footage) audit(terminal *console, action string, what ...zap.Field) {
	line := logging.AuditLine(action, append(invokerFields(), what...)...)
	fmt.Fprint(terminal.err, line)
	if err := appendAuditLine(f.settings.Storage.Path, line); err != nil && f.Archive != nil {
		fmt.Fprintf(terminal.err, "warning: the audit line is not in %s: %v\n", filepath.Join(f.settings.Storage.Path, auditFile), err)
	}
}

// invoker keeps what sudo and ssh say apart from the account, since anyone can set their variables.
func invoker() evidence.Exporter {
	account := "uid " + strconv.Itoa(os.Getuid())
	if current, err := user.LookupId(strconv.Itoa(os.Getuid())); err == nil {
		account = current.Username
	}
	host, _ := os.Hostname()
	address, _, _ := strings.Cut(os.Getenv("SSH_CONNECTION"), " ")
	return evidence.Exporter{By: account, Client: "command line on " + cmp.Or(host, "this host"), SudoUser: os.Getenv("SUDO_USER"), SSHFrom: address}
}

func invokerFields() []zap.Field {
	who := invoker()
	fields := []zap.Field{zap.String("by", who.By), zap.String("client", who.Client)}
	if who.SudoUser != "" {
		fields = append(fields, zap.String("sudo_user", who.SudoUser))
	}
	if who.SSHFrom != "" {
		fields = append(fields, zap.String("ssh_from", who.SSHFrom))
	}
	return fields
}

// appendAuditLine follows no link out of the folder and waits for no pipe, since root may be writing where the recorder's user can.
func appendAuditLine(folder, line string) error {
	const mode, flags = 0o640, os.O_WRONLY | os.O_APPEND | syscall.O_NONBLOCK
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }() // it is only a folder
	file, err := root.OpenFile(auditFile, flags|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		file, err = root.OpenFile(auditFile, flags, 0)
	} else if parent, statErr := root.Stat(filepath.Dir(auditFile)); err == nil && statErr == nil {
		owner := parent.Sys().(*syscall.Stat_t)
		_ = file.Chown(int(owner.Uid), int(owner.Gid)) // only root can, and only root needs to
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString(line)
	return errors.Join(err, file.Sync(), file.Close())
}
