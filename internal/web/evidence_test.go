package web

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/crypto/ssh"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/test/testtool"
)

const (
	doorEvidence = "/api/v1/cameras/door/evidence.zip" + doorRange
	doorClipName = "door_20260102T030401Z.mp4"
)

func unzip(t *testing.T, response *httptest.ResponseRecorder) map[string][]byte {
	t.Helper()
	archive, err := zip.NewReader(bytes.NewReader(response.Body.Bytes()), int64(response.Body.Len()))
	check(t, err)
	files := map[string][]byte{}
	for _, file := range archive.File {
		files[file.Name], err = fs.ReadFile(archive, file.Name)
		check(t, err)
	}
	return files
}

func TestEvidenceHoldsTheClipItsManifestAndTheSignature(t *testing.T) {
	f, key := newFixture(t), testtool.SSHKey(t)
	core, logged := observer.New(zap.ErrorLevel)
	f.Server = New(Options{HTTP: withLogin(t), Status: f.status, Archive: f.archive, Logger: zap.New(core)})
	f.SetCameras([]config.Camera{{Name: "door", Title: "Front Door"}})
	if files := unzip(t, f.expect(http.StatusOK, "GET "+doorEvidence, "", asToken)); len(files) != 2 || files[doorClipName+".json"] == nil {
		t.Errorf("without a key there are %d files", len(files))
	}
	if lines := logged.FilterMessage("download").FilterField(zap.Bool("manifest", true)).FilterField(zap.String("by", "backup")); lines.Len() != 1 {
		t.Errorf("logged %v", logged.All())
	}

	private, err := os.ReadFile(key)
	check(t, err)
	signer, err := ssh.ParsePrivateKey(private)
	check(t, err)
	f.SetExport(config.Export{SigningKey: signer})
	cookie := f.logIn()
	files := unzip(t, f.expect(http.StatusOK, "GET "+doorEvidence+"&subtitles=true", "", cookie))
	clip, text := files[doorClipName], files[doorClipName+".json"]
	if !bytes.Equal(clip, f.expect(http.StatusOK, "GET "+doorClip+"&subtitles=true", "", cookie).Body.Bytes()) || !bytes.Contains(clip, []byte("tx3g")) {
		t.Error("the clip is not the one with subtitles that clip.mp4 gives")
	}
	manifest := decode[struct {
		Clip     struct{ File, SHA256 string }
		Camera   struct{ Title string }
		Exported struct{ By, Client string }
	}](t, bytes.NewReader(text))
	if got, want := fmt.Sprint(manifest), fmt.Sprintf("{{%s %x} {Front Door} {guard 192.0.2.1:1234}}", doorClipName, sha256.Sum256(clip)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if !testtool.SSHAccepts(t, key, text, files[doorClipName+".json.sig"]) {
		t.Error("ssh-keygen refuses the manifest")
	}
}

func TestEvidenceRefusesBadInput(t *testing.T) {
	f := newFixture(t)
	f.expectText(http.StatusBadRequest, "unknown parameter", "GET "+doorEvidence+"&play=true", "")
	f.expectText(http.StatusBadRequest, "subtitles must be true or false", "GET "+doorEvidence+"&subtitles=maybe", "")
	f.expectText(http.StatusNotFound, "no footage", "GET /api/v1/cameras/yard/evidence.zip"+doorRange, "")
}

// stalledResponse is a client that takes nothing.
type stalledResponse struct{ *httptest.ResponseRecorder }

func (stalledResponse) Write([]byte) (int, error) { return 0, os.ErrDeadlineExceeded }

func TestEvidenceThatCannotBeFinishedBreaksTheConnectionAndFreesItsPlace(t *testing.T) {
	f := newFixture(t)
	defer func() {
		if reason, taken := recover(), len(f.limits.downloads.places); reason != any(http.ErrAbortHandler) || taken != 0 {
			t.Errorf("the handler ended with %v, and %d places are taken", reason, taken)
		}
	}()
	f.ServeHTTP(stalledResponse{httptest.NewRecorder()}, newRequest("GET "+doorEvidence, ""))
}
