package test

import (
	"debug/buildinfo"
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

const packageScript = treeRoot + "/scripts/package"

// buildPackages returns the folder that holds them.
func buildPackages(t *testing.T, version string, architectures ...string) string {
	t.Helper()
	testtool.Need(t, "nfpm") // else the script would build it
	folder := t.TempDir()
	run(t, packageScript, append([]string{"-v", version, "-o", folder}, architectures...)...)
	return folder
}

func TestOneCommandPackagesEveryArchitecture(t *testing.T) {
	t.Parallel()
	folder := buildPackages(t, "v1.2.3-rc.1")
	check := exec.Command("sha256sum", "--check", "SHA256SUMS")
	check.Dir = folder
	equal(t, "checked files", strings.Count(output(t, check), ": OK"), 6)

	for _, target := range []struct {
		goName, debianName, emulator string
		machine                      elf.Machine
	}{
		{"amd64", "amd64", "", elf.EM_X86_64},
		{"arm64", "arm64", "qemu-aarch64-static", elf.EM_AARCH64},
		{"arm", "armhf", "qemu-arm-static", elf.EM_ARM},
	} {
		deb, name := filepath.Join(folder, "recorder_1.2.3-rc.1_"+target.debianName+".deb"), "recorder_1.2.3-rc.1_linux_"+target.goName
		// The tilde makes dpkg sort a release candidate before its release.
		equal(t, "control", run(t, "dpkg-deb", "--show", "--showformat=${Version} ${Architecture}", deb), "1.2.3~rc.1 "+target.debianName)
		unpacked := t.TempDir()
		run(t, "dpkg-deb", "--extract", deb, unpacked)
		run(t, "tar", "--extract", "--file", filepath.Join(folder, name+".tar.gz"), "--directory", unpacked)
		run(t, "cmp", unpacked+"/usr/bin/recorder", filepath.Join(unpacked, name, "recorder"))
		equal(t, "tarball's unit", readFile(t, unpacked, name, "systemd/recorder.service"), readFile(t, unitPath))
		checkLicenses(t, unpacked)
		run(t, "cmp", unpacked+licensesPath, filepath.Join(unpacked, name, "doc/copyright"))

		binary, err := elf.Open(unpacked + "/usr/bin/recorder")
		must(t, err)
		equal(t, "machine", binary.Machine, target.machine)
		if slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
			t.Errorf("the %s binary is not static", target.goName)
		}
		must(t, binary.Close())

		if target.emulator != "" {
			t.Run(target.goName+" records and exports", func(t *testing.T) {
				t.Parallel()
				checkRecordsAndExports(t, testtool.Need(t, target.emulator), unpacked+"/usr/bin/recorder")
			})
		}
	}
}

func checkRecordsAndExports(t *testing.T, emulator, binary string) {
	folder := t.TempDir()
	config, clip := folder+"/config.toml", folder+"/clip.mp4"
	writeFile(t, config, fmt.Sprintf(`
storage = {path = "footage", segment_duration = "1s", min_free = "1MB"}
http = {listen = "127.0.0.1:0"}
camera = [{name = "door", url = %q, stall_timeout = "30s"}]
`, startCamera(t)), 0o644)
	stop := startDaemon(t, exec.Command(emulator, binary, "run", "--config", config))
	awaitFootage(t, folder+"/footage", "door")
	stop()
	run(t, emulator, binary, "verify", "--config", config)
	run(t, emulator, binary, "export", "--config", config, "--camera", "door", "--from", "-10m", "--to", "now", "--output", clip)
	checkPlays(t, clip)
}

const licensesPath = "/usr/share/doc/recorder/copyright"

// checkLicenses asks the binary under a root what it was linked from.
func checkLicenses(t *testing.T, root string) {
	t.Helper()
	build, err := buildinfo.ReadFile(root + "/usr/bin/recorder")
	must(t, err)
	wanted := []string{"Go's runtime and standard library", "Permission is hereby granted", "Apache License"}
	for _, module := range build.Deps {
		wanted = append(wanted, "======== "+module.Path+"@"+module.Version+": ")
	}
	licenses := readFile(t, root, licensesPath)
	for _, text := range wanted {
		if !strings.Contains(licenses, text) {
			t.Errorf("%s lacks %q", licensesPath, text)
		}
	}
}

func TestPackagingRefusesBadArguments(t *testing.T) {
	for want, args := range map[string][]string{"must look like 1.2.3": {"-v", "1.0 beta"}, "usage:": {"sparc"}} {
		printed, err := exec.Command(packageScript, append([]string{"-o", t.TempDir()}, args...)...).CombinedOutput()
		if err == nil || !strings.Contains(string(printed), want) {
			t.Errorf("%q: got %v, want a refusal that says %q:\n%s", args, err, want, printed)
		}
	}
}

// scratchRoot is an empty system for dpkg to install into. The maintainer scripts see it as DPKG_ROOT.
type scratchRoot string

func newScratchRoot(t *testing.T) scratchRoot {
	root := t.TempDir()
	writeFile(t, root+"/var/lib/dpkg/status", "", 0o644)
	writeFile(t, root+"/etc/passwd", "root:x:0:0::/root:/bin/sh\n", 0o644)
	writeFile(t, root+"/etc/group", "root:x:0:\n", 0o644)
	if os.Geteuid() != 0 {
		// One who only poses as root can give files to no other group.
		writeFile(t, root+"/etc/group", "recorder:x:0:\n", 0o644)
	}
	return scratchRoot(root)
}

func (root scratchRoot) dpkg(t *testing.T, args ...string) {
	t.Helper()
	command := exec.Command(testtool.Need(t, "dpkg"), append([]string{
		"--root=" + string(root), "--log=" + os.DevNull, "--force-script-chrootless", "--force-depends", "--path-include=*",
	}, args...)...)
	command.Env = append(os.Environ(), "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	if os.Geteuid() != 0 {
		command.SysProcAttr = posingAs(0, 0)
	}
	output(t, command)
}

func (root scratchRoot) install(t *testing.T, version string) {
	t.Helper()
	debs, err := filepath.Glob(filepath.Join(buildPackages(t, version, runtime.GOARCH), "*.deb"))
	must(t, err)
	root.dpkg(t, "--install", debs[0])
	if printed := run(t, string(root)+"/usr/bin/recorder", "version"); !strings.Contains(printed, version) {
		t.Errorf("got version %q, want %s", printed, version)
	}
}

func (root scratchRoot) has(t *testing.T, path string) bool {
	t.Helper()
	_, err := os.Lstat(string(root) + path)
	if !errors.Is(err, fs.ErrNotExist) {
		must(t, err)
	}
	return err == nil
}

func TestDebRecordsAndKeepsConfigAndFootageThroughItsLife(t *testing.T) {
	t.Parallel()
	needNamespaces(t)
	testtool.Need(t, "systemd-sysusers")
	const enabled = "/etc/systemd/system/multi-user.target.wants/recorder.service"
	root := newScratchRoot(t)
	binary, configPath, footage := string(root)+"/usr/bin/recorder", string(root)+"/etc/recorder/config.toml", string(root)+"/var/lib/recorder"

	root.install(t, "1.0.0")
	equal(t, "enabled", root.has(t, enabled), true)
	equal(t, "the unit's manual", root.has(t, "/usr/share/doc/recorder/systemd.md"), true)
	equal(t, "user", strings.Contains(readFile(t, string(root), "etc/passwd"), "\nrecorder:"), true)
	for _, folder := range []string{"/etc/recorder", "/etc/recorder/secrets"} {
		info, err := os.Stat(string(root) + folder)
		must(t, err)
		equal(t, folder, info.Mode().Perm(), 0o750)
	}
	run(t, binary, "check", "--config", configPath)

	// The camera is the shipped file's own example, and its password is where LoadCredential would put it.
	edited := strings.NewReplacer(
		"rtsp://camera.example/stream1", startCamera(t),
		`"/var/lib/recorder"`, fmt.Sprintf("%q\nsegment_duration = \"1s\"\nmin_free = \"1MB\"\n[http]\nlisten = \"127.0.0.1:%d\"", footage, freePort(t)),
	).Replace(readFile(t, configPath))
	head, example, _ := strings.Cut(edited, "# [[camera]]")
	if !strings.Contains(example, `"rtsp://127.0.0.1:`) {
		t.Fatalf("the example camera is not on loopback:\n%s", example)
	}
	edited = head + "[[camera]]" + strings.ReplaceAll(example, "\n# ", "\n")
	writeFile(t, configPath, edited, 0o644)
	credentials := t.TempDir()
	writeFile(t, credentials+"/secrets_front-door", "hunter2\n", 0o400)
	daemon := exec.Command(binary, "run", "--config", configPath)
	daemon.Env = []string{"CREDENTIALS_DIRECTORY=" + credentials}
	stop := startDaemon(t, daemon)
	awaitFootage(t, footage, "front-door")
	stop()
	recorded := segments(t, footage, "front-door")

	must(t, os.Remove(string(root)+enabled))
	root.install(t, "1.0.1")
	equal(t, "config after an upgrade", readFile(t, configPath), edited)
	equal(t, "enabled again by an upgrade", root.has(t, enabled), false)

	root.dpkg(t, "--remove", "recorder")
	equal(t, "binary after removal", root.has(t, "/usr/bin/recorder"), false)
	equal(t, "config after removal", readFile(t, configPath), edited)

	root.dpkg(t, "--purge", "recorder")
	equal(t, "config after a purge", root.has(t, "/etc/recorder"), false)
	equal(t, "footage after a purge", segments(t, footage, "front-door"), recorded)
}
