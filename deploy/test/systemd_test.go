package test

import (
	"fmt"
	"path/filepath"
	"runtime"
	"testing"
)

// installPackage also serves as an upgrade: dpkg runs the same scripts when it installs one version twice.
const installPackage = "dpkg --force-depends --install /root/recorder.deb"

// bootWithPackage returns a machine on which the package is yet to be installed.
func bootWithPackage(t *testing.T, files map[string]string) *machine {
	t.Helper()
	debs, err := filepath.Glob(filepath.Join(buildPackages(t, "1.0.0", runtime.GOARCH), "*.deb"))
	must(t, err)
	files["/root/recorder.deb"] = readFile(t, debs[0])
	return bootMachine(t, files)
}

func (m *machine) configure(storage, cameras string) {
	m.t.Helper()
	text := fmt.Sprintf("[storage]\npath = %q\nsegment_duration = '1s'\nmin_free = '1MB'\n%s", storage, cameras)
	writeFile(m.t, m.root+"/etc/recorder/config.toml", text, 0o644)
}

func TestSecretsReloadsAndUpgradesUnderSystemd(t *testing.T) {
	t.Parallel()
	m := bootWithPackage(t, map[string]string{})
	url := startCamera(t)
	configureDoor := func(line string) {
		m.configure("/var/lib/recorder", fmt.Sprintf("[[camera]]\nname = 'yard'\nurl = %q\n[[camera]]\nname = 'door'\nurl = %[1]q\nusername = 'admin'\n%s\n", url, line))
	}
	reloadFails := func(cause string) {
		t.Helper()
		if _, err := m.try("systemctl reload recorder"); err == nil {
			t.Fatalf("the reload succeeds, in spite of: %s", cause)
		}
		m.awaitJournal(cause)
		m.await("StatusText", "the last reload failed")
	}
	m.run(installPackage)
	equal(t, "after the first install", m.service("ActiveState"), "active")

	t.Log("A secret that only root can read needs a restart, when it is new and when it changes.")
	m.run("umask 077; echo sesame >/etc/recorder/secrets/door")
	configureDoor("password_file = 'secrets/door'")
	reloadFails("when the service is restarted")
	m.run("systemctl restart recorder && systemctl reload recorder")
	m.await("StatusText", "Recording 2 of 2 cameras")
	if _, err := m.try("systemctl status recorder --lines=0 | grep 'restart to apply'"); err == nil {
		t.Error("an unchanged secret asks for a restart")
	}
	m.run("echo Sesame >/etc/recorder/secrets/door && systemctl reload recorder")
	m.await("StatusText", "restart to apply camera.password_file on line 12")

	t.Log("A mistyped secret fails the reload, and after an upgrade it stops its own camera only.")
	configureDoor("password_file = 'secrets/dor'")
	reloadFails(`cannot find "secrets/dor"`)
	m.await("StatusText", "Recording 2 of 2 cameras")
	m.await("StatusText", "restart to apply")
	contains(t, "the upgrade", m.run(installPackage), `cannot find "secrets/dor"`)
	m.await("StatusText", "an unusable secret stops camera door")
	m.await("StatusText", "Recording 1 of 2 cameras")
	awaitFootage(t, m.root+"/var/lib/recorder", "yard")
	configureDoor("password_file = 'secrets/door'")
	m.run("systemctl reload recorder")
	m.await("StatusText", "Recording 2 of 2 cameras")

	t.Log("An upgrade does not restart into a config that will not start.")
	configureDoor("pasword_file = 'secrets/door'")
	reloadFails("pasword_file")
	running := m.service("MainPID")
	contains(t, "the upgrade", m.run(installPackage), "will not start")
	equal(t, "the process after that upgrade", m.service("MainPID"), running)
	equal(t, "restarts", m.service("NRestarts"), "0")

	t.Log("What the removal stopped comes back with the package, and what the administrator stopped does not.")
	configureDoor("password_file = 'secrets/door'")
	m.run("dpkg --remove recorder && " + installPackage)
	equal(t, "after a removal and an install", m.service("ActiveState"), "active")
	m.run("systemctl stop recorder && " + installPackage)
	equal(t, "a stopped service after an upgrade", m.service("ActiveState"), "inactive")
}

func TestRecordingBeginsWhenAFailedMountComesLate(t *testing.T) {
	t.Parallel()
	// The disk is a folder to bind, and is away while the link to it leads nowhere.
	m := bootWithPackage(t, map[string]string{"/etc/fstab": "/mnt/disk /srv/footage none bind,nofail 0 0\n"})
	m.run(installPackage)
	m.run(`systemctl stop recorder srv-footage.mount
		install -d -o recorder -g recorder /mnt/shelf/recorder
		rmdir /mnt/disk && ln -s plugged-in/disk /mnt/disk
		install -Dm 644 -t /etc/systemd/system/recorder.service.d /usr/share/doc/recorder/drop-ins/other-mount.conf
		systemctl reenable recorder`)
	m.configure("/srv/footage/recorder", fmt.Sprintf("[[camera]]\nname = 'door'\nurl = %q\n", startCamera(t)))

	m.reboot()
	m.awaitJournal("/srv/footage is not a mountpoint")
	m.await("Result", "exit-code")
	equal(t, "what is on the system disk", m.run("ls -A /srv/footage"), "")

	m.run("mkdir /mnt/plugged-in && mv /mnt/shelf /mnt/plugged-in/disk")
	awaitFootage(t, m.root+"/mnt/plugged-in/disk/recorder", "door")

	m.run("systemctl stop srv-footage.mount")
	equal(t, "after unmounting", m.service("ActiveState"), "inactive")
	m.run("systemctl start srv-footage.mount")
	m.await("StatusText", "Recording 1 of 1 cameras")
}

func TestAFolderBackupThatTheServiceCannotWriteIsReported(t *testing.T) {
	t.Parallel()
	m := bootWithPackage(t, map[string]string{})
	m.run(installPackage)
	m.configure("/var/lib/recorder", fmt.Sprintf("[backup]\nurl = '/srv/backup'\n[[camera]]\nname = 'door'\nurl = %q\n", startCamera(t)))
	m.run(`mkdir -p /srv/backup
		install -Dm 644 -t /etc/systemd/system/recorder.service.d /usr/share/doc/recorder/drop-ins/backup-folder.conf
		systemctl daemon-reload && systemctl restart recorder`)
	m.await("StatusText", "the backup fails")
	contains(t, "the check by root", m.run("recorder check-backup 2>&1"), "the recorder's user does not own it")

	m.run("chown recorder /srv/backup && systemctl restart recorder")
	equal(t, "warnings", m.run("recorder check-backup 2>&1 >/dev/null"), "")
	awaitFootage(t, m.root+"/srv/backup", "door")
}
