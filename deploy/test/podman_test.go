package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/recorder/recorder/test/testtool"
)

// podman keeps its images and containers in a folder of the test's, and runs in the test's own network, so it can pull nothing.
type podman struct {
	t      *testing.T
	folder string
}

func startPodman(t *testing.T) podman {
	t.Helper()
	for _, program := range []string{"podman", "runc", "catatonit"} {
		testtool.Need(t, program)
	}
	enterOwnNetwork(t)
	folder, err := os.MkdirTemp("", "podman") // a test's own folder is too long a name for sockets
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(folder)) })
	// The default limits are higher than a machine that is itself a container may grant.
	writeFile(t, folder+"/containers.conf", fmt.Sprintf(`
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
log_driver = "k8s-file"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "none"
lock_type = "file"
tmp_dir = "%[1]s/tmp"
[network]
network_config_dir = "%[1]s/networks"
`, folder), 0o644)
	return podman{t, folder}
}

func (p podman) command(args ...string) *exec.Cmd {
	command := exec.Command("podman", append([]string{"--root", p.folder + "/root", "--runroot", p.folder + "/run", "--storage-driver", "vfs"}, args...)...)
	command.Env = append(os.Environ(), "CONTAINERS_CONF="+p.folder+"/containers.conf")
	return command
}

func (p podman) run(args ...string) string {
	p.t.Helper()
	return output(p.t, p.command(args...))
}

// build builds the Dockerfile as it is. In place of the golang image it has busybox, with this machine's Go mounted in.
func (p podman) build(tag, version string) {
	t, base := p.t, p.t.TempDir()
	const authorities = "/etc/ssl/certs/ca-certificates.crt"
	busybox := testtool.Need(t, "busybox")
	writeFile(t, base+authorities, readFile(t, authorities), 0o644)
	writeFile(t, base+"/bin/busybox", readFile(t, busybox), 0o755)
	run(t, "chroot", base, "/bin/busybox", "--install", "-s", "/bin")
	must(t, os.Mkdir(base+"/tmp", 0o777))
	run(t, "tar", "--create", "--file", p.folder+"/base.tar", "--directory", base, ".")

	_, image, _ := strings.Cut(readFile(t, treeRoot, "Dockerfile"), "$BUILDPLATFORM ")
	p.run("import", "--change", "ENV PATH=/usr/local/go/bin:/bin", "--change", "ENV GOMODCACHE=/modules", "--change", "ENV GOCACHE=/cache",
		"--change", "ENV GOPROXY=off", p.folder+"/base.tar", "docker.io/library/"+strings.Fields(image)[0])
	goFolders := strings.Split(run(t, "go", "env", "GOROOT", "GOMODCACHE", "GOCACHE"), "\n")
	p.run("build", "--pull=never", "--network=none", "--layers=false", "--ulimit=nofile=4096:4096", "--ulimit=nproc=4096:4096",
		"--volume", goFolders[0]+":/usr/local/go:ro", "--volume", goFolders[1]+":/modules", "--volume", goFolders[2]+":/cache",
		"--build-arg", "VERSION="+version, "--tag", tag, treeRoot)
}

// playablePod is the chart's pod, with folders of this machine for its volumes.
// It has no ports, as it shares the test's network, and no liveness probe, for which podman would want curl in the image.
func playablePod(t *testing.T, objects release, name, footage string) []byte {
	t.Helper()
	template, config := objects.podTemplate(t), t.TempDir()
	spec := *template.Spec.DeepCopy()
	must(t, os.Chmod(config, 0o755))
	for path, text := range objects.project(t, spec.Volumes[0].Projected, secrets{"recorder": {"door": "sesame"}}) {
		writeFile(t, filepath.Join(config, path), text, 0o644)
	}
	must(t, os.Chown(footage, 0, int(*spec.SecurityContext.FSGroup)))
	must(t, os.Chmod(footage, 0o770|os.ModeSetgid))
	hostPath := func(name, path string) corev1.Volume {
		return corev1.Volume{Name: name, VolumeSource: corev1.VolumeSource{HostPath: &corev1.HostPathVolumeSource{Path: path}}}
	}
	spec.Volumes = []corev1.Volume{hostPath("config", config), hostPath("footage", footage)}
	container := &spec.Containers[0]
	container.Ports, container.LivenessProbe = nil, nil
	for i, arg := range container.Args {
		container.Args[i] = strings.ReplaceAll(arg, "$(POD_NAME)", name) // a kubelet does this, and podman does not
	}
	text, err := yaml.Marshal(corev1.Pod{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Pod"}, ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: spec})
	must(t, err)
	return text
}

func TestPodmanBuildsTheImageAndRunsTheChartsPod(t *testing.T) {
	t.Parallel()
	run(t, "go", "-C", treeRoot, "mod", "download") // the build has no network
	p := startPodman(t)
	p.build("localhost/recorder:3.2.1", "3.2.1")

	objects := render(t, fmt.Sprintf(`
image: {repository: localhost/recorder, tag: 3.2.1, pullPolicy: Never}
hostNetwork: true
storage: {segmentDuration: 1s, minFree: 1MB}
cameras: [{name: door, url: %q, username: admin, passwordSecretKey: door}]
`, startCamera(t)))
	const pod, container = "recorder-0", "recorder-0-recorder"
	footage := t.TempDir()
	writeFile(t, p.folder+"/pod.yaml", string(playablePod(t, objects, pod, footage)), 0o644)
	t.Cleanup(func() {
		log, _ := p.command("logs", container).CombinedOutput()
		t.Logf("%s", log)
		p.run("pod", "rm", "--all", "--force")
	})
	p.run("kube", "play", p.folder+"/pod.yaml")

	probed := objects.podTemplate(t).Spec.Containers[0]
	for _, probe := range []*corev1.Probe{probed.LivenessProbe, probed.ReadinessProbe} {
		// A process shares the test's network, which the goroutines of Go's HTTP client do not.
		url := fmt.Sprintf("http://127.0.0.1:%d%s", probed.Ports[0].ContainerPort, probe.HTTPGet.Path)
		eventually(t, url+" answers", func() bool { return exec.Command("busybox", "wget", "-Y", "off", "-O", "-", url).Run() == nil })
	}
	awaitFootage(t, footage, "door")
	contains(t, "version", p.run("exec", container, "recorder", "version"), "3.2.1")
	export := []string{"exec", container, "recorder", "export", "--camera", "door", "--from", "-10m", "--to", "now", "--output"}
	p.run(append(export, "/var/lib/recorder/clip.mp4")...)
	checkPlays(t, footage+"/clip.mp4")

	unpacked := t.TempDir()
	p.run("cp", container+":/usr", unpacked)
	checkLicenses(t, unpacked)
}
