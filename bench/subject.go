//go:build linux

package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// setup is what a program is to record, and where.
type setup struct {
	recorder  string // the path of our binary
	work      string
	urls      []string
	transport string

	// disk, if set, is the folder that takes the footage in place of work.
	disk string

	// For the recorder: more lines for [storage], more sections, and an ONVIF device for each camera.
	storage, sections string
	devices           []string
}

func (s setup) footage() string { return filepath.Join(cmp.Or(s.disk, s.work), "footage") }
func (s setup) config() string  { return filepath.Join(s.work, "config") }

// subject is a program under test: one process, or one for each camera.
type subject struct {
	processes []*exec.Cmd
	web       string // the recorder's address
}

func buildRecorder(folder string) (string, error) {
	path := filepath.Join(folder, "recorder")
	build := exec.Command("go", "build", "-o", path, "./cmd/recorder")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building ./cmd/recorder: %w\n%s", err, output)
	}
	return path, nil
}

func start(program string, s setup) (*subject, error) {
	if err := errors.Join(os.MkdirAll(s.work, 0o755), os.MkdirAll(s.footage(), 0o755)); err != nil {
		return nil, err
	}
	started := &subject{}
	var commands [][]string
	var err error
	switch program {
	case "recorder":
		started.web, err = s.writeRecorderConfig()
		commands = [][]string{{s.recorder, "run", "--config", s.config()}}
	case "mediamtx":
		err = s.writeMediaMTXConfig()
		commands = [][]string{{"mediamtx", s.config()}}
	case "floor":
		var self string
		self, err = os.Executable()
		commands = [][]string{append([]string{self, "floor", s.footage()}, s.urls...)}
	case "ffmpeg":
		for i, url := range s.urls {
			arguments := "ffmpeg -nostdin -v error -rtsp_transport " + s.transport + " -i " + url + " -c copy -f segment -segment_time 300"
			commands = append(commands, append(strings.Fields(arguments), filepath.Join(s.footage(), fmt.Sprint(i, "-%d.mp4"))))
		}
	}
	if err != nil {
		return nil, err
	}
	return started, started.launch(commands, s.work)
}

func (s *subject) launch(commands [][]string, work string) error {
	log, err := os.Create(filepath.Join(work, "log"))
	if err != nil {
		return err
	}
	for _, command := range commands {
		process := exec.Command("taskset", append([]string{"-c", fmt.Sprint(subjectCore)}, command...)...)
		process.Dir, process.Stdout, process.Stderr = work, log, log
		if err = process.Start(); err != nil {
			s.stop()
			break
		}
		s.processes = append(s.processes, process)
	}
	return errors.Join(err, log.Close())
}

func (s setup) writeRecorderConfig() (web string, err error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	text := fmt.Sprintf("[storage]\npath = %q\n%s\n[http]\nlisten = %q\n%s\n", s.footage(), s.storage, free.Addr(), s.sections)
	for i, url := range s.urls {
		text += fmt.Sprintf("[[camera]]\nname = \"camera%d\"\nurl = %q\ntransport = %q\n", i, url, s.transport)
		if s.devices != nil {
			text += fmt.Sprintf("onvif = %q\n", s.devices[i])
		}
	}
	return "http://" + free.Addr().String(), errors.Join(free.Close(), os.WriteFile(s.config(), []byte(text), 0o644))
}

func (s setup) writeMediaMTXConfig() error {
	paths := map[string]any{}
	for i, url := range s.urls {
		paths[fmt.Sprint("camera", i)] = map[string]any{
			"source": url, "rtspTransport": s.transport, "record": true, "recordPath": s.footage() + "/%path/%s-%f",
		}
	}
	// Its servers would listen on every interface.
	config, err := json.Marshal(map[string]any{"paths": paths, "rtsp": false, "rtmp": false, "hls": false, "webrtc": false, "srt": false, "moq": false})
	if err != nil {
		return err
	}
	return os.WriteFile(s.config(), config, 0o644)
}

func (s *subject) stop() {
	for _, process := range s.processes {
		_ = process.Process.Signal(syscall.SIGTERM)
	}
	for _, process := range s.processes {
		kill := time.AfterFunc(15*time.Second, func() { _ = process.Process.Kill() })
		_ = process.Wait() // peers exit with a failure when they are told to stop
		kill.Stop()
	}
	s.processes = nil
}
