package e2e_test

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/recorder/recorder/internal/demo"
)

// shards is recorders that are each other's peers. They listen on addresses of their own, so a port stays theirs while they are down.
type shards struct {
	t       *testing.T
	sites   []site
	running []*recorder
}

func newShards(t *testing.T, count int, scheme, httpKeys string, rest ...string) *shards {
	s := &shards{t: t, running: make([]*recorder, count)}
	var addresses, peers []string
	for range count {
		taken := listen(t)
		addresses = append(addresses, strings.Replace(taken.Addr().String(), "127.0.0.1", "127.0.0.2", 1))
		peers = append(peers, fmt.Sprintf(`"%s://%s"`, scheme, addresses[len(addresses)-1]))
	}
	for _, address := range addresses {
		site := newSite(t)
		writeFile(t, filepath.Join(filepath.Dir(site.config), "token"), "the-token-of-this-cluster")
		cluster := fmt.Sprintf("[cluster]\ncopies = 2\npeers = [%s]\ntoken_file = \"token\"\n", strings.Join(peers, ", "))
		writeFile(t, site.config, strings.Replace(site.configText(httpKeys, cluster, strings.Join(rest, "")), "127.0.0.1:0", address, 1))
		s.sites = append(s.sites, site)
	}
	for i := range count {
		s.start(i)
	}
	for _, r := range s.running {
		r.waitForPeers(count - 1)
	}
	return s
}

func (s *shards) start(index int) *recorder {
	r := launch(s.t, s.sites[index].command("--shard", fmt.Sprintf("%d/%d", index, len(s.sites))))
	r.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	s.running[index] = r.waitUntilReady()
	return r
}

func (r *recorder) waitForPeers(count int) {
	r.t.Helper()
	waitFor(r.t, "the peers", func() bool { return r.metrics().sum("recorder_peer_up") == float64(count) })
}

func (r *recorder) call(method, path, body string, cookies ...*http.Cookie) (status int, _ http.Header, _ string) {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.url+path, strings.NewReader(body))
	check(r.t, err)
	request.Header.Set("Content-Type", "application/json")
	request.Host = "localhost" // one name for all shards, as behind a Service
	for _, cookie := range cookies {
		request.AddCookie(cookie)
	}
	response, err := r.client.Do(request)
	check(r.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(r.t, err)
	return response.StatusCode, response.Header, string(text)
}

func (r *recorder) want(status int, method, path, body string, cookies ...*http.Cookie) (http.Header, string) {
	r.t.Helper()
	got, header, text := r.call(method, "/api/v1"+path, body, cookies...)
	if got != status {
		r.t.Fatalf("%s %s: got %d, want %d\n%s", method, path, got, status, text)
	}
	return header, text
}

func (r *recorder) waitForText(path, text string) {
	r.t.Helper()
	waitFor(r.t, fmt.Sprintf("%q in %s", text, path), func() bool { return strings.Contains(r.get("/api/v1"+path), text) })
}

// startSharedCameras serves streams that are the same for every client, as a real camera's are.
func startSharedCameras(t *testing.T) []demo.Camera {
	server, err := demo.Start()
	check(t, err)
	t.Cleanup(server.Close)
	return server.Cameras()
}

func TestAClipFromTheThirdShardHasNoGapAlthoughTheOthersWereDownInTurn(t *testing.T) {
	t.Parallel()
	cameras, pins := startSharedCameras(t)[:3], [][]int{{0, 1}, {1, 2}, {0, 2}}
	var blocks []string
	for i, camera := range cameras {
		blocks = append(blocks, cameraBlock(camera.Name, camera.SubstreamURL, fmt.Sprintf("shards = [%d, %d]", pins[i][0], pins[i][1])))
	}
	blocks = append(blocks, cameraBlock("with-sound", cameras[0].URL, "shards = [0, 1]"))
	s := newShards(t, 3, "http", "", blocks...)
	record := func(shard, segments int) {
		for i, camera := range cameras {
			if slices.Contains(pins[i], shard) {
				s.running[shard].waitForSegments(segments, camera.Name)
			}
		}
		if shard < 2 {
			s.running[shard].waitForSegments(1, "with-sound")
		}
	}
	record(0, 1)
	record(1, 1)
	from := time.Now()
	s.running[0].stop()
	record(1, 2)
	s.start(0)
	record(0, 2)
	s.running[1].kill()
	record(0, 2)
	s.start(1)
	record(1, 2)
	to := time.Now()
	record(2, 2)
	s.running[2].waitForPeers(2)

	sources := map[string]string{"with-sound": cameras[0].Name + ".h264"}
	for _, camera := range cameras {
		sources[camera.Name] = camera.Name + "-sub.h264"
	}
	for name, source := range sources {
		start, end := from.UTC().Format(time.RFC3339Nano), to.UTC().Format(time.RFC3339Nano)
		path := filepath.Join(t.TempDir(), "clip.mp4")
		if report := s.sites[2].tool("export", "--camera", name, "--from", start, "--to", end, "-o", path); strings.Contains(report, "\nGap ") {
			t.Errorf("%s has a gap:\n%s", name, report)
		}
		if served := s.running[2].get("/api/v1/cameras/" + name + "/clip.mp4?from=" + start + "&to=" + end); served != string(readFile(t, path)) {
			t.Errorf("the API and the command give different clips of %s", name)
		}
		decoded := extract(t, decodedPictures, path, "../../internal/demo/clips/"+source)
		got, loop := hashes(decoded[0]), hashes(decoded[1])
		const loopLength = 8 * time.Second
		if least := int(to.Sub(from)*time.Duration(len(loop))/loopLength) - len(loop)/8; len(got) < least || !isRunOf(got, loop) {
			t.Errorf("the %d pictures of %s are not %d or more of the camera's, in order", len(got), name, least)
		}
	}
}

func isRunOf(pictures, loop []string) bool {
	repeated := slices.Repeat(loop, len(pictures)/len(loop)+2)
	for start := range loop {
		if slices.Equal(pictures, repeated[start:][:len(pictures)]) {
			return true
		}
	}
	return false
}

// The bound on the wait is checked in simulated time, in internal/cluster.
func TestAPeerThatHangsIsNamedAndTheOtherCopyIsServed(t *testing.T) {
	t.Parallel()
	url := startSharedCameras(t)[0].SubstreamURL
	s := newShards(t, 3, "http", "", cameraBlock("both", url, "shards = [0, 1]"), cameraBlock("lone", url, "shards = [0]", "copies = 1"))
	s.running[0].waitForSegments(2, "lone")
	s.running[1].waitForSegments(1, "both")
	third := s.running[2]
	third.waitForText("/cameras/both", `"recorded_by":[0,1]`)

	live, err := third.client.Get(third.url + "/api/v1/cameras/lone/live.mp4")
	check(t, err)
	start := make([]byte, 20_000)
	_, err = io.ReadFull(live.Body, start)
	check(t, errors.Join(err, live.Body.Close()))
	if live.Header.Get("Recorder-Video") != "H.264" || bytes.Count(start, []byte("moof")) < 2 {
		t.Errorf("the live view of another shard's camera has %v and %q", live.Header, start[:100])
	}

	s.running[0].signal(syscall.SIGSTOP)
	const named = "shard 0 cannot be read (it does not answer)"
	if timeline := third.get("/api/v1/cameras/both/timeline"); !strings.Contains(timeline, named) || !strings.Contains(timeline, `"source":"shard 1"`) {
		t.Errorf("the timeline is %s", timeline)
	}
	third.get("/api/v1/cameras/both/clip.mp4?from=-1m&to=now")
	for _, route := range []string{"clip.mp4?from=-1m&to=now", "keyframe.mp4?at=now"} {
		if _, text := third.want(503, "GET", "/cameras/lone/"+route, ""); !strings.Contains(text, named) {
			t.Errorf("%s says %s", route, text)
		}
	}
	third.waitForText("/cameras/lone", "shard 0, which is to record it, cannot be reached")
	third.waitForText("/storage", "shard 0 cannot be reached")
	third.wantMetric(`recorder_peer_up{peer="0"}`, 0)

	s.running[0].signal(syscall.SIGCONT)
	third.waitForText("/cameras/lone/timeline", `"source":"shard 0"`)
}

func TestHoldsEventsAndPausesReachACopyThatWasDown(t *testing.T) {
	t.Parallel()
	s := newShards(t, 3, "http", "", cameraBlock("door", startSharedCameras(t)[0].SubstreamURL, "shards = [0, 1]"))
	hold := func(note string) (id string, header http.Header) {
		header, text := s.running[2].want(201, "POST", "/holds", `{"camera": "door", "from": "-1h", "to": "now", "note": "`+note+`"}`)
		var made struct{ ID string }
		check(t, json.Unmarshal([]byte(text), &made))
		return made.ID, header
	}
	byAPI, _ := hold("removed through the API")
	byCommand, _ := hold("removed by a command")
	if held := s.sites[0].tool("hold", "list"); !strings.Contains(held, byAPI) || !strings.Contains(held, byCommand) {
		t.Fatalf("the holds were confirmed, but shard 0 has:\n%s", held)
	}

	s.running[0].kill()
	kept, header := hold("kept")
	if got := header.Get("Recorder-Unreached"); got != "shard 0" {
		t.Errorf("unreached: %q", got)
	}
	s.running[2].want(204, "DELETE", "/holds/"+byAPI, "")
	s.sites[1].tool("hold", "remove", byCommand)
	s.running[2].want(201, "POST", "/cameras/door/events", `{"kind": "doorbell"}`)
	s.running[2].want(400, "POST", "/cameras/door/events", `{"kind": "ghost"}`)
	if _, camera := s.running[2].want(200, "POST", "/cameras/door/pause", ""); !strings.Contains(camera, `"state":"paused"`) {
		t.Errorf("after the pause: %s", camera)
	}
	s.running[2].stop()
	s.start(2)

	s.start(0).waitUntilIdle("paused", "door")
	waitFor(t, "the event to arrive", func() bool { return s.running[0].metrics().of("door", "recorder_events_total") == 1 })
	waitFor(t, "the outbox to empty", func() bool { return s.running[2].metrics().sum("recorder_peer_waiting_events") == 0 })
	for _, r := range s.running {
		waitFor(t, "one hold to be left", func() bool {
			held := r.get("/api/v1/holds")
			return strings.Contains(held, kept) && strings.Count(held, `"id"`) == 1
		})
	}
}

func TestALoginWorksOnEveryShardOverTLSUntilItIsEnded(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	certificate, key := issueCertificate(t, 1) // it does not name the peers' address
	writeFile(t, filepath.Join(folder, "cert"), certificate)
	writeFile(t, filepath.Join(folder, "key"), key)
	hash, err := bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost)
	check(t, err)
	url := startSharedCameras(t)[0].SubstreamURL
	s := newShards(t, 2, "https", fmt.Sprintf("tls_cert_file = %q\ntls_key_file = %q\n", filepath.Join(folder, "cert"), filepath.Join(folder, "key")),
		fmt.Sprintf("[[http.user]]\nname = \"guard\"\npassword_hash = %q\nrole = \"viewer\"\ncameras = [\"door\"]\n", hash),
		cameraBlock("door", url, "shards = [0]", "copies = 1"), cameraBlock("yard", url, "shards = [0]", "copies = 1"))
	header, _ := s.running[0].want(200, "POST", "/session", `{"name": "guard", "password": "secret"}`)
	cookie, err := http.ParseSetCookie(header.Get("Set-Cookie"))
	check(t, err)

	s.running[0].waitForSegments(2, "door")
	s.running[1].stop()
	other := s.start(1)
	other.want(200, "GET", "/cameras/door/clip.mp4?from=-1m&to=now&play=true", "", cookie)
	other.want(403, "GET", "/cameras/door/clip.mp4?from=-1m&to=now", "", cookie)
	other.want(403, "GET", "/cameras/yard/timeline", "", cookie)
	other.want(401, "GET", "/cameras", "", &http.Cookie{Name: cookie.Name, Value: "A" + cookie.Value})
	if status, _, _ := other.call("GET", "/peer/v1/cameras", "", cookie); status != http.StatusUnauthorized {
		t.Errorf("a login got %d from a route for peers", status)
	}

	other.want(204, "DELETE", "/session", "", cookie)
	s.running[0].want(401, "GET", "/cameras", "", cookie)
	other.stop()
	s.running[0].stop()
	s.start(0).want(401, "GET", "/cameras", "", cookie)
}
