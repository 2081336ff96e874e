package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/onvif/simulator"
)

const devicePassword = "hunter2 &é"

func newONVIFDevice(model string, profiles ...simulator.Profile) *simulator.Device {
	if profiles == nil {
		profiles = []simulator.Profile{
			{Name: "small", URL: "rtsp://0.0.0.0:8554/sub", Width: 640, Height: 360},
			{Name: "large", URL: "rtsp://0.0.0.0:8554/main", Width: 1920, Height: 1080},
		}
	}
	return simulator.New(simulator.Options{Model: model, Username: "viewer", Password: devicePassword, Profiles: profiles})
}

func serveDevice(t *testing.T, device *simulator.Device) (host string) {
	server := httptest.NewServer(device)
	t.Cleanup(server.Close)
	return strings.TrimPrefix(server.URL, "http://")
}

func writePasswordFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "password")
	mustSucceed(t, os.WriteFile(path, []byte(devicePassword+"\n"), 0o600))
	return path
}

// pasteBlocks adds all that discover printed to a configuration, which must pass check.
func pasteBlocks(t *testing.T, o outcome) []config.Camera {
	t.Helper()
	path := filepath.Join(t.TempDir(), "config.toml")
	mustSucceed(t, os.WriteFile(path, []byte("[storage]\npath = \"footage\"\n"+o.out), 0o600))
	invoke("check", "--config", path).expect(t, 0)
	loaded, err := config.Load(path)
	mustSucceed(t, err)
	return loaded.Cameras
}

func TestDiscoverPrintsBlocksThatWorkAsTheyAre(t *testing.T) {
	host := serveDevice(t, newONVIFDevice("One"))
	recorderHost := serveDevice(t, newONVIFDevice("Many",
		simulator.Profile{URL: "rtsp://0.0.0.0/101", Width: 1920, Height: 1080},
		simulator.Profile{URL: "rtsp://0.0.0.0/201", Width: 1920, Height: 1080, Channel: 1},
		simulator.Profile{URL: "rtsp://0.0.0.0/202", Width: 640, Height: 360, Channel: 1}))
	o := invoke("discover", host, "http://"+recorderHost, serveDevice(t, newONVIFDevice("Twin")), "--username", "viewer", "--password-file", writePasswordFile(t))
	o.expect(t, 0, "small 640x360", "large 1920x1080").expectNo(t, "hunter2")

	var got []string
	cameras := pasteBlocks(t, o)
	for _, c := range cameras {
		got = append(got, strings.Join([]string{c.Name, c.Title, c.Source.URL, c.SubstreamOf}, "|"))
	}
	const want = `camera-127-0-0-1|Simulated One|rtsp://127.0.0.1:8554/main|
camera-127-0-0-1-sub||rtsp://127.0.0.1:8554/sub|camera-127-0-0-1
camera-127-0-0-1-ch1|Simulated Many, channel 1|rtsp://127.0.0.1/101|
camera-127-0-0-1-ch2|Simulated Many, channel 2|rtsp://127.0.0.1/201|
camera-127-0-0-1-ch2-sub||rtsp://127.0.0.1/202|camera-127-0-0-1-ch2
camera-127-0-0-1-2|Simulated Twin|rtsp://127.0.0.1:8554/main|
camera-127-0-0-1-2-sub||rtsp://127.0.0.1:8554/sub|camera-127-0-0-1-2`
	if strings.Join(got, "\n") != want {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
	if source := cameras[0].ONVIF; source.URL != "http://"+host+"/onvif/device_service" || source.Password != devicePassword {
		t.Errorf("ONVIF is at %s", source.URL)
	}
}

func TestDiscoverKeepsADevicesTextAsTextAndPrintsNoPassword(t *testing.T) {
	const hostile = "x\"\n[http]\nlisten = \":1\" \\ \u009b31m\u202e "
	host := serveDevice(t, newONVIFDevice(hostile+devicePassword,
		simulator.Profile{Name: hostile, URL: "rtsp://viewer:hunter2@0.0.0.0/user=viewer_password=hunter2_channel=1.sdp", Width: 2, Height: 2},
		simulator.Profile{Name: devicePassword, URL: "rtsp://0.0.0.0/hunter2%20%26%C3%A9/a\"b", Width: 1, Height: 1}))
	o := invokeWithInput(devicePassword, "discover", host, "--username", "viewer").expect(t, 0, "put the secret back", "CHANGE-ME")
	if cameras := pasteBlocks(t, o); len(cameras) != 2 || !strings.Contains(cameras[0].Title, `x" [http] listen`) {
		t.Errorf("got %+v", cameras)
	}
	for _, o := range []outcome{o, invokeWithInput(devicePassword, "discover", host, "--username", "viewer", "--json").expect(t, 0)} {
		for _, forbidden := range []string{"hunter2", "\u009b", "\u202e"} {
			o.expectNo(t, forbidden)
		}
	}
}

type discoveredCameras struct {
	Cameras []struct {
		Host, Error string
		Streams     []struct {
			URL           string
			Width, Height int
		}
	}
}

func decodeDiscovered(t *testing.T, o outcome) (list discoveredCameras) {
	t.Helper()
	mustSucceed(t, json.Unmarshal([]byte(o.out), &list))
	return list
}

func TestDiscoverGoesOnAfterAWrongPasswordThatCostsAtMostFourRefusals(t *testing.T) {
	other := newONVIFDevice("Other")
	other.Change(func(o *simulator.Options) {
		o.Password, o.TimeNeedsLogin, o.FalseChallenges = "another", true, []simulator.Login{simulator.DigestSHA256}
	})
	refusing, host := serveDevice(t, other), serveDevice(t, newONVIFDevice("One"))
	o := invokeWithInput(devicePassword, "discover", refusing, host, "http://"+refusing+"/", "--username", "viewer", "--json")
	got := decodeDiscovered(t, o.expect(t, 1, "refused the login", "1 host of 2")).Cameras
	if len(got) != 2 || got[0].Error == "" || got[0].Streams == nil || got[1].Host != host || got[1].Streams[0].Width != 1920 || got[1].Streams[1].Height != 360 {
		t.Errorf("got %+v", got)
	}
	if stats := other.Stats(); stats.Refused > 4 {
		t.Errorf("the device saw %+v", stats)
	}
}

func TestDiscoverTrustsAPinnedCertificateAndPassesItOn(t *testing.T) {
	server := httptest.NewTLSServer(newONVIFDevice("One"))
	defer server.Close()
	pin := fmt.Sprintf("%x", sha256.Sum256(server.Certificate().Raw))
	o := invokeWithInput(devicePassword, "discover", server.URL, "--username", "viewer", "--tls-fingerprint", pin).expect(t, 0)
	if camera := pasteBlocks(t, o)[0]; camera.ONVIFTrust.Fingerprint != pin || camera.Source.Validate() != nil {
		t.Errorf("got %+v", camera)
	}
}

func TestDiscoverNamesItsMistakes(t *testing.T) {
	host := serveDevice(t, newONVIFDevice("One"))
	invoke("discover", host).expect(t, 1, "wants a login; give it with --username")
	invoke("discover", host, "--password-file", "x").expect(t, 2, "needs --username")
	invoke("discover", host, "--tls-fingerprint", "x").expect(t, 2, "64 hex digits")
	for _, bad := range []string{"viewer:hunter2@" + host, "rtsp://" + host, "127.0.0.1:hunter2", "127.0.0.1:99999", ":80"} {
		invoke("discover", host, bad).expect(t, 2, "host 2 is not").expectNo(t, "hunter2")
	}
}
