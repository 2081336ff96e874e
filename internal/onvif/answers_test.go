package onvif

import (
	"bytes"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/recorder/recorder/internal/onvif/xmltree"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testtool"
)

// npmPackage returns the folder of npm's onvif package.
func npmPackage(t *testing.T) string {
	t.Helper()
	folder, err := filepath.Abs("../../node_modules/onvif")
	if _, missing := os.Stat(folder); err != nil || missing != nil || testing.Short() {
		testtool.Missing(t, "npm's onvif package")
	}
	return folder
}

var templatePart = regexp.MustCompile(`\{\{.*?\}\}`)

// realAnswers returns the answers that ship with the package, by file name. Of a template, every optional part is kept.
func realAnswers(t *testing.T) map[string][]byte {
	paths, _ := filepath.Glob(filepath.Join(npmPackage(t), "test", "serverMockup", "*"))
	if len(paths) < 70 {
		t.Fatalf("the package has only %d answers; version 0.8.1 ships them, and later ones do not", len(paths))
	}
	values := map[string]string{"{{=it.hostname}}": "192.168.68.111", "{{=it.port}}": "80", "{{=it.pullPointUrl}}": "/onvif/subscription?Idx=6"}
	answers := map[string][]byte{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		answers[strings.TrimSuffix(filepath.Base(path), ".xml")] = templatePart.ReplaceAllFunc(text, func(part []byte) []byte { return []byte(values[string(part)]) })
	}
	return answers
}

func TestEveryRealAnswerIsRead(t *testing.T) {
	for name, answer := range realAnswers(t) {
		if document, err := xmltree.Read(bytes.NewReader(answer)); err != nil || len(document.Child("Body").Children()) == 0 {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// replay answers each operation with the file of that name, or of the one that instead gives.
func replay(answers map[string][]byte, instead map[string]string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		document, _ := xmltree.Read(r.Body)
		name := document.Child("Body").Children()[0].Name.Local
		for _, file := range []string{instead[name], name, "events." + name, "Error"} {
			if answers[file] != nil {
				_, _ = w.Write(answers[file])
				return
			}
		}
	}
}

func TestRealAnswersGiveStreamsAndEvents(t *testing.T) {
	answers := realAnswers(t)
	device := Device{URL: "http://camera.test:81" + DefaultPath}
	for _, instead := range []map[string]string{nil, {"GetServices": "Error"}, {"GetServices": "Error", "GetCapabilities": "GetCapabilitiesEncoder"}} {
		simulate(t, quirks{}, func(s *site) {
			s.network.serve(s.T, "camera.test:81", replay(answers, instead))
			got, err := s.describe(device)
			want := Stream{"main", "rtsp://camera.test/h264main", 1920, 1080, "vidsrc0", "main", "vscfg0"}
			if err != nil || got.Model != "Mockup Model" || got.Streams[0] != want {
				s.Errorf("got %+v, %v", got, err)
			}
			s.hub.Set([]Camera{{Name: "door", Device: device}})
			s.at(3)
			s.wantStatus(true, "")
			s.hub.Close()
			s.wantEvents("door", "motion 0-3")
		})
	}
}

func TestRealTimeAndProbeMatchAreUnderstood(t *testing.T) {
	answers := realAnswers(t)
	document, _ := xmltree.Read(bytes.NewReader(answers["GetSystemDateAndTime"]))
	var k clock
	if !k.read(document) || !strings.HasPrefix(formatTime(time.Now().Add(k.offset)), "2014-12-24T19:1") {
		t.Errorf("the offset is %v", k.offset)
	}
	found := parseMatches(answers["Probe"], netip.MustParseAddr("127.0.0.9"))
	if len(found) != 1 || found[0].Name != "PREDATOR" || found[0].Model != "HD_PREDATOR" || found[0].URL.String() != "http://127.0.0.9"+DefaultPath {
		t.Errorf("found %+v", found)
	}
}

// FuzzAnswer has each reader of answers take the same bytes. No address may lead away from the host that was named.
func FuzzAnswer(f *testing.F) {
	f.Add([]byte(`<E><Body><PullMessagesResponse><TerminationTime>2026-01-02T03:61:00Z</TerminationTime><NotificationMessage>`+
		`<Topic>t:RuleEngine/t:Object//.</Topic><Message><Message PropertyOperation="Changed"><Source><SimpleItem Name="Source" Value="1"/></Source>`+
		`<Data><SimpleItem Name="ClassTypes" Value="Human Car"/><SimpleItem Name="IsPet" Value="1"/></Data></Message></Message></NotificationMessage>`+
		`<Profiles token="a"><VideoEncoderConfiguration><Resolution><Width>1</Width></Resolution></VideoEncoderConfiguration></Profiles>`+
		`<ProbeMatch><XAddrs>http://a@b:1:2//onvif?x https://[::1]/</XAddrs></ProbeMatch></PullMessagesResponse></Body></E>`),
		`Digest realm="a, b", nonce=x, qop="auth, auth-int", Basic realm=c`)
	f.Add([]byte(`<E><Body><Fault><Code><Value>ter:NotAuthorized</Value></Code></Fault></Body></E>`), "http://user:pass@other:80:80//other/a b?c")
	f.Fuzz(func(t *testing.T, answer []byte, text string) {
		c, _ := newClient(testDevice, nil)
		document, err := xmltree.Read(bytes.NewReader(answer))
		response, _ := interpret("PullMessages", &http.Response{StatusCode: http.StatusOK}, document, err)
		parseOffers([]string{text})
		parseProfiles(response)
		c.lifetimeIn(response)
		c.clock.read(document)
		j := newJournal()
		tracker := newTracker("door", j, epoch)
		for _, n := range parseNotifications(response) {
			tracker.take(n.interpret())
		}
		for _, event := range j.events["door"] {
			if !slices.Contains(storage.EventKinds(), event.Kind) || len(event.Note) > 200 || !utf8.ValidString(event.Note) {
				t.Errorf("storage would refuse %+v", event)
			}
		}
		wantHost := func(address *url.URL, host string) {
			if again, err := url.Parse(address.String()); err == nil && (again.Hostname() != host || again.User != nil) {
				t.Errorf("%s leaves %s", address, host)
			}
		}
		for _, place := range c.locate(text) {
			wantHost(place, "camera.test")
		}
		for _, found := range parseMatches(answer, netip.MustParseAddr("127.0.0.9")) {
			wantHost(found.URL, "127.0.0.9")
		}
	})
}
