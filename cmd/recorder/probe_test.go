package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/demo"
)

func TestProbeDescribesACameraAndGivesABlockThatLoads(t *testing.T) {
	cameras, err := demo.Start()
	mustSucceed(t, err)
	defer cameras.Close()
	address := cameras.Cameras()[0].URL

	o := invokeWithInput("hunter2\n", "probe", "--duration", "1s", "--username", `ad"min`, address)
	o.expect(t, 0, `Offered video "H264", audio`, "Video H.264, ", "frames/s", "Keyframes every ", "Audio AAC, ", "B a day", "Oddities none")
	o.expectNo(t, "hunter2")

	path := filepath.Join(t.TempDir(), "config.toml")
	mustSucceed(t, os.WriteFile(path, []byte("[storage]\npath = \"footage\"\n"+o.out[strings.Index(o.out, "[[camera]]"):]), 0o600))
	loaded, err := config.Load(path)
	mustSucceed(t, err)
	if got := loaded.Cameras[0].Source; got.URL != address || got.Username != `ad"min` {
		t.Errorf("the block gives %s as %q", got.URL, got.Username)
	}

	file := writePasswordFile(t)
	invoke("probe", "--duration", "1s", "--username", "admin", "--password-file", file, address).
		expect(t, 0, `password_file = "`+file+`"`).expectNo(t, passwordPlaceholder)
}

func TestProbeSaysWhichStepFailed(t *testing.T) {
	cameras, err := demo.Start()
	mustSucceed(t, err)
	address := strings.Replace(cameras.Cameras()[0].URL, "//", "//admin:hunter2@", 1)
	invoke("probe", address+"-typo").expect(t, 1, "DESCRIBE failed", "check the path").expectNo(t, "hunter2")
	cameras.Close()
	invoke("probe", address).expect(t, 1, "connect failed: the port is closed").expectNo(t, "hunter2")
	invoke("probe", "rtsp://admin:hunter2#@localhost/").expect(t, 2, "give username and password").expectNo(t, "hunter2")
}
