package test

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

// machine is a real systemd, booted by systemd-nspawn in the test's own network.
// It has an /etc and a /var of its own, and sees this system's /usr through an overlay that takes all changes.
type machine struct {
	t    *testing.T
	root string
	init string // the process ID

	args    []string
	nspawn  *exec.Cmd
	console bytes.Buffer
}

// bootMachine takes files to add, by their paths in the machine.
func bootMachine(t *testing.T, files map[string]string) *machine {
	t.Helper()
	nspawn := testtool.Need(t, "systemd-nspawn")
	enterOwnNetwork(t)
	folder := t.TempDir()
	m := &machine{t: t, root: folder + "/root"}
	m.layOut(files)
	must(t, os.Mkdir(folder+"/changes", 0o755))

	m.args = []string{nspawn, "--boot", "--quiet", "--console=pipe", "--register=no", "--link-journal=no",
		"--resolv-conf=off", "--timezone=off", "--machine=recorder-test-" + rand.Text(),
		"--directory=" + m.root, "--overlay=/usr:" + folder + "/changes:/usr"}
	if _, err := os.Stat("/run/systemd/system"); err != nil {
		m.args = inOwnControlGroup(t, append(m.args, "--keep-unit"))
	}
	t.Cleanup(m.shutDown)
	m.boot()
	m.run("rm -f /usr/sbin/policy-rc.d") // a system that is itself a container forbids packages to start services
	return m
}

func (m *machine) boot() {
	m.t.Helper()
	m.nspawn = exec.Command(m.args[0], m.args[1:]...)
	m.nspawn.Stdout, m.nspawn.Stderr = &m.console, &m.console
	must(m.t, m.nspawn.Start())
	m.awaitBoot()
}

func (m *machine) shutDown() {
	if m.t.Failed() && m.init != "" {
		journal, _ := m.try("journalctl --no-pager --lines=150")
		m.t.Log(journal)
	}
	process := m.nspawn.Process
	if process == nil {
		return
	}
	_ = process.Signal(syscall.SIGTERM) // asks for an orderly shutdown
	defer time.AfterFunc(time.Minute, func() { _ = process.Kill() }).Stop()
	if err := m.nspawn.Wait(); err != nil || m.t.Failed() {
		m.t.Logf("systemd-nspawn: %v\n%s", err, &m.console)
	}
	m.init = ""
}

func (m *machine) awaitBoot() {
	m.t.Helper()
	eventually(m.t, "systemd has booted", func() bool {
		children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", m.nspawn.Process.Pid))
		child := strings.TrimSpace(string(children))
		if name, _ := os.ReadFile("/proc/" + child + "/comm"); string(name) != "systemd\n" {
			return false
		}
		m.init = child
		_, err := m.try("systemctl is-active multi-user.target")
		return err == nil
	})
}

func (m *machine) reboot() {
	m.t.Helper()
	m.shutDown()
	m.boot()
}

func (m *machine) layOut(files map[string]string) {
	for path, text := range map[string]string{
		"/etc/machine-id":      "0123456789abcdef0123456789abcdef\n", // without one, the first boot enables every installed service
		"/etc/passwd":          "root:x:0:0::/root:/bin/sh\n",
		"/etc/group":           "root:x:0:\n",
		"/usr/lib/os-release":  "ID=debian\n",
		"/var/lib/dpkg/status": "",
	} {
		writeFile(m.t, m.root+path, text, 0o644)
	}
	for path, text := range files {
		writeFile(m.t, m.root+path, text, 0o644)
	}
	for _, name := range []string{"bin", "sbin", "lib", "lib64"} {
		must(m.t, os.Symlink("usr/"+name, filepath.Join(m.root, name)))
	}
	// A pipe is no console to log in on.
	must(m.t, os.MkdirAll(m.root+"/etc/systemd/system", 0o755))
	must(m.t, os.Symlink(os.DevNull, m.root+"/etc/systemd/system/console-getty.service"))
}

// inOwnControlGroup does for a command what systemd would on a host that ran it, so that two machines never share a control group.
func inOwnControlGroup(t *testing.T, args []string) []string {
	t.Helper()
	script := ""
	for _, hierarchy := range []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified", "/sys/fs/cgroup/systemd"} {
		if _, err := os.Stat(hierarchy + "/cgroup.procs"); err != nil {
			continue
		}
		group, err := os.MkdirTemp(hierarchy, "recorder-test-")
		if err != nil {
			testtool.Missing(t, "the right to make a control group")
		}
		// The kernel takes a moment to let go of a group whose processes have ended.
		t.Cleanup(func() { eventually(t, group+" is removed", func() bool { return removeControlGroup(group) == nil }) })
		must(t, os.Chmod(group, 0o755))
		script += "echo $$ >" + group + "/cgroup.procs && "
	}
	return append([]string{"sh", "-c", script + `exec "$@"`, "sh"}, args...)
}

func removeControlGroup(group string) (err error) {
	var folders []string
	_ = filepath.WalkDir(group, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			folders = append(folders, path)
		}
		return nil
	})
	for _, folder := range slices.Backward(folders) {
		err = os.Remove(folder)
	}
	return err
}

// try runs a line of shell in the machine, as root.
func (m *machine) try(line string) (string, error) {
	command := exec.Command("nsenter", "--target", m.init, "--all", "sh", "-ec", line)
	command.Env = []string{"PATH=/usr/sbin:/usr/bin"}
	printed, err := command.CombinedOutput()
	return strings.TrimSpace(string(printed)), err
}

func (m *machine) run(line string) string {
	m.t.Helper()
	printed, err := m.try(line)
	if err != nil {
		m.t.Fatalf("%s: %v\n%s", line, err, printed)
	}
	return printed
}

// service returns one of systemd's properties of the recorder.
func (m *machine) service(property string) string {
	m.t.Helper()
	return m.run("systemctl show recorder --value --property " + property)
}

func (m *machine) await(property, want string) {
	m.t.Helper()
	eventually(m.t, property+" says "+want, func() bool { return strings.Contains(m.service(property), want) })
}

func (m *machine) awaitJournal(want string) {
	m.t.Helper()
	eventually(m.t, "the journal says "+want, func() bool { return strings.Contains(m.run("journalctl --unit recorder --output cat"), want) })
}
