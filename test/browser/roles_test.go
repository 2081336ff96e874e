package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const rolesConfig = `
[storage]
path = %q
min_free = "1MB"
[http]
listen = "127.0.0.1:0"
[log]
format = "text"
[[http.user]]
name = "guard"
password_hash = %q
role = %q
cameras = [%[4]q]
[[camera]]
name = %[4]q
title = %[5]q
url = "rtsp://%[6]s/stream"
`

func TestThePageFollowsTheRoleOfItsLogin(t *testing.T) {
	const title = `<img src=x> & "Door"`
	chromium, binary, folder := findChromium(t), buildRecorder(t), t.TempDir()
	demo := startDemo(t, binary, folder)
	camera := demo.awaitFootage(t, "H.264", 7*time.Second)
	demo.stop()

	hashing := exec.Command(binary, "hash-password")
	hashing.Stdin = strings.NewReader("pass\n")
	hash, config := output(t, hashing), filepath.Join(t.TempDir(), "config.toml")
	notACamera := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(notACamera.Close)
	configure := func(role string) {
		check(t, os.WriteFile(config, fmt.Appendf(nil, rolesConfig, folder, hash, role, camera.Name, title, notACamera.Listener.Addr()), 0o600))
	}
	configure("viewer")
	output(t, exec.Command(binary, "hold", "add", "--config", config, "--camera", camera.Name, "--from", "-1h", "--to", "now", "--note", "kept"))
	server := startRecorder(t, binary, "run", "--config", config)
	server.awaitAddress(t)
	becomes := func(role string) {
		configure(role)
		check(t, server.process.Signal(syscall.SIGHUP))
	}

	page := openTab(t, startBrowser(t, chromium), link(server, camera.Name, camera.Oldest))
	page.logIn("guard", "pass")
	page.awaitPlaying()
	page.awaitText("#camera-name", title)
	page.awaitText("#holds", "kept")
	page.await(`document.querySelectorAll("#camera-links a").length === 1`)
	page.press("hi")
	page.await(`!range.hidden && download.hidden && hold.hidden && !document.querySelector("[data-remove], dialog[open]")`)

	becomes("operator")
	page.await(`!download.hidden && !hold.hidden && document.querySelector("[data-remove]")`)
	page.download(func() { page.click("#download") })
	for _, line := range []string{"logged in", "playback", "download"} {
		eventually(t, "the audit line "+line, func() bool { return strings.Contains(server.printed(), "audit: "+line+" by=guard client=127.0.0.1:") })
	}

	page.await(`document.getElementById("pause-recording").hidden`)

	becomes("admin")
	page.awaitText("#pause-recording", "Pause")

	becomes("sensor")
	page.awaitText("#login-submit", "Log in")
	page.logIn("guard", "pass")
	page.awaitText("#login-error", "may not watch")
}
