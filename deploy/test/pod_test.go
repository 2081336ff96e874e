package test

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

// pod plays the kubelet for one pod: it lays out the volumes in the image's folder, and starts the
// container there by chroot, as the pod's user and with its arguments. It shares the test's network.
type pod struct {
	t       *testing.T
	root    string
	spec    corev1.PodSpec
	footage string
	client  *http.Client
}

func startPod(t *testing.T, name string, objects release, present secrets, trust *tls.Config) *pod {
	t.Helper()
	needNamespaces(t)
	root, settings := buildImage(t)
	p := &pod{t: t, root: root, spec: objects.podTemplate(t).Spec}
	p.client = &http.Client{Transport: &http.Transport{TLSClientConfig: trust, DisableKeepAlives: true}}
	container := p.spec.Containers[0]

	p.footage = p.mountPath("footage")
	must(t, os.Chmod(p.footage, 0o770|os.ModeSetgid))
	must(t, os.Mkdir(filepath.Join(p.footage, "lost+found"), 0o700))
	p.giveToFSGroup(p.footage)
	p.updateConfig(objects, present)

	var args []string
	must(t, json.Unmarshal([]byte(settings["ENTRYPOINT"]), &args))
	args = append(args, container.Args...)
	command := &exec.Cmd{Path: args[0], Args: args, Dir: "/", Env: []string{}}
	for _, variable := range container.Env {
		if variable.ValueFrom == nil {
			command.Env = append(command.Env, variable.Name+"="+variable.Value)
			continue
		}
		equal(t, variable.Name, variable.ValueFrom.FieldRef.FieldPath, "metadata.name")
		command.Env = append(command.Env, variable.Name+"="+name)
		for i := range args {
			args[i] = strings.ReplaceAll(args[i], "$("+variable.Name+")", name)
		}
	}

	user := p.spec.SecurityContext
	command.SysProcAttr = posingAs(int(*user.RunAsUser), int(*user.RunAsGroup))
	if os.Geteuid() == 0 {
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{
			Uid: uint32(*user.RunAsUser), Gid: uint32(*user.RunAsGroup), Groups: []uint32{uint32(*user.FSGroup)},
		}}
	}
	command.SysProcAttr.Chroot = root
	startDaemon(t, command)
	for _, probe := range []*corev1.Probe{container.LivenessProbe, container.ReadinessProbe} {
		equal(t, "probe's port", probe.HTTPGet.Port.String(), container.Ports[0].Name)
		eventually(t, probe.HTTPGet.Path+" answers", func() bool {
			status, _ := p.get(probe.HTTPGet.Path, "")
			return status == http.StatusOK
		})
	}
	return p
}

func (p *pod) mountPath(volume string) string {
	for _, mount := range p.spec.Containers[0].VolumeMounts {
		if mount.Name == volume {
			must(p.t, os.MkdirAll(p.root+mount.MountPath, 0o755))
			return p.root + mount.MountPath
		}
	}
	p.t.Fatalf("the volume %s is not mounted", volume)
	return ""
}

func (p *pod) giveToFSGroup(path string) {
	if os.Geteuid() == 0 {
		must(p.t, os.Chown(path, 0, int(*p.spec.SecurityContext.FSGroup)))
	}
}

// updateConfig writes the files into a new folder, swaps the ..data symlink to it, and only then links new names.
func (p *pod) updateConfig(objects release, present secrets) {
	t, volume := p.t, p.spec.Volumes[0]
	folder := p.mountPath(volume.Name)
	files := objects.project(t, volume.Projected, present)
	data, err := os.MkdirTemp(folder, "..generation")
	must(t, err)
	must(t, os.Chmod(data, 0o755))
	for path, text := range files {
		writeFile(t, filepath.Join(data, path), text, os.FileMode(*volume.Projected.DefaultMode))
		p.giveToFSGroup(filepath.Join(data, path))
	}
	previous, _ := os.Readlink(filepath.Join(folder, "..data"))
	must(t, os.Symlink(filepath.Base(data), filepath.Join(folder, "..data_tmp")))
	must(t, os.Rename(filepath.Join(folder, "..data_tmp"), filepath.Join(folder, "..data")))
	for path := range files {
		name, _, _ := strings.Cut(path, "/")
		if err := os.Symlink(filepath.Join("..data", name), filepath.Join(folder, name)); !os.IsExist(err) {
			must(t, err)
		}
	}
	if previous != "" {
		must(t, os.RemoveAll(filepath.Join(folder, previous)))
	}
}

// get asks the container's port, by the probes' scheme. The status is 0 if nothing answers.
func (p *pod) get(path, authorization string) (status int, body string) {
	container := p.spec.Containers[0]
	url := fmt.Sprintf("%s://127.0.0.1:%d%s", container.ReadinessProbe.HTTPGet.Scheme, container.Ports[0].ContainerPort, path)
	request, err := http.NewRequestWithContext(p.t.Context(), http.MethodGet, url, nil)
	must(p.t, err)
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	response, err := p.client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(p.t, err)
	return response.StatusCode, string(text)
}

// metric returns the value of one series, or "" if there is none.
func (p *pod) metric(series string) string {
	_, page := p.get("/metrics", "")
	_, rest, _ := strings.Cut(page, "\n"+series+" ")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

func freePort(t *testing.T) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}
