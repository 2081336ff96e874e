package logging

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unicode"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest"

	"github.com/recorder/recorder/internal/config"
)

type jsonLine struct {
	Time, Level, Msg, Camera, Error string
	Suppressed                      int
}

func decode(t *testing.T, out *zaptest.Buffer) []jsonLine {
	t.Helper()
	lines := make([]jsonLine, len(out.Lines()))
	for i, text := range out.Lines() {
		if err := json.Unmarshal([]byte(text), &lines[i]); err != nil {
			t.Fatalf("%q: %v", text, err)
		}
	}
	out.Reset()
	return lines
}

func TestATerminalGetsTextAndAnythingElseJSON(t *testing.T) {
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "")
	const (
		asJSON = `{"level":"warn","time":"2000-01-01T00:00:00.000Z","msg":"lost","camera":"door","error":"no route","wait":"1.5s"}`
		asText = ` door: lost error="no route" wait=1.5s`
	)
	for _, c := range []struct {
		format     string
		onTerminal bool
		want       string
	}{
		{"auto", false, asJSON}, {"json", true, asJSON},
		{"auto", true, ":00 \x1b[33mWARN \x1b[0m" + asText}, {"text", false, ":00 WARN " + asText},
	} {
		synctest.Test(t, func(t *testing.T) {
			var out zaptest.Buffer
			logger, _ := newLogger(config.Log{Format: c.format}, &out, c.onTerminal)
			logger.With(zap.String("camera", "door")).Warn("lost", zap.Error(errors.New("no route")), zap.Duration("wait", 1500*time.Millisecond))
			if !strings.HasSuffix(out.String(), c.want+"\n") {
				t.Errorf("%+v: got %q", c, out.String())
			}
		})
	}
}

func TestTheLevelCanChangeAndDebugIsNotLimited(t *testing.T) {
	var out zaptest.Buffer
	logger, level := newLogger(config.Log{Level: "warn"}, &out, false)
	logger.Info("hidden")
	level.SetLevel(Level(config.Log{Level: "debug"}))
	for range 50 {
		logger.Debug("shown")
	}
	if lines := decode(t, &out); len(lines) != 50 || lines[0].Msg != "shown" {
		t.Errorf("got %v", lines)
	}
}

func TestANoisyCameraHidesNothingElseAndIsCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out zaptest.Buffer
		logger, _ := newLogger(config.Log{}, &out, false)
		var flood sync.WaitGroup
		for range 4 {
			flood.Go(func() {
				for range 125 {
					logger.With(zap.String("camera", "noisy")).Warn("lost")
					logger.Warn("lost", zap.String("camera", "noisy"))
				}
			})
		}
		flood.Wait()
		logger.Warn("lost", zap.String("camera", "quiet"))
		logger.Warn("other", zap.String("camera", "noisy"))
		time.Sleep(time.Minute)
		synctest.Wait()
		logger.Warn("lost", zap.String("camera", "noisy"))
		summary := jsonLine{Time: "2000-01-01T00:01:00.000Z", Level: "warn", Msg: "lost", Camera: "noisy", Suppressed: 990}
		if lines := decode(t, &out); len(lines) != 14 || lines[10].Camera != "quiet" || lines[11].Msg != "other" ||
			lines[12] != summary || lines[13].Suppressed != 0 {
			t.Errorf("got %v", lines)
		}
	})
}

func TestSyncReportsWhatIsHeldBackOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out zaptest.Buffer
		logger, _ := newLogger(config.Log{}, &out, false)
		for range 13 {
			logger.Error("failed")
		}
		err := logger.Sync()
		time.Sleep(2 * time.Minute)
		if lines := decode(t, &out); err != nil || len(lines) != 11 || lines[10].Suppressed != 3 {
			t.Errorf("got %v, %v", lines, err)
		}
	})
}

func TestEndlesslyVaryingMessagesAreBoundedToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out zaptest.Buffer
		logger, _ := newLogger(config.Log{}, &out, false)
		for i := range maxWindows + 100 {
			logger.Info(fmt.Sprint(i), zap.String("camera", "noisy"))
		}
		logger.Info("up", zap.String("camera", "quiet"))
		if lines := out.Lines(); len(lines) != maxWindows+linesPerWindow+1 || !strings.Contains(lines[len(lines)-1], "quiet") {
			t.Errorf("got %d lines", len(lines))
		}
	})
}

func TestPasswordsInAddressesAreHidden(t *testing.T) {
	for _, format := range []string{"json", "text"} {
		var out zaptest.Buffer
		logger, _ := newLogger(config.Log{Format: format}, &out, false)
		logger.Warn("rtsp://admin:ZZ@camera.example", zap.Error(errors.New(`parse "rtsps://admin:Z@/#\"Z@camera.example/1": bad`)))
		if got := out.String(); strings.Contains(got, ":Z") || strings.Contains(got, "Z@") || !strings.Contains(got, "admin:***@camera.example") {
			t.Errorf("got %s", got)
		}
	}
}

func TestSecretsInThePathOrQueryOfAnAddressAreHidden(t *testing.T) {
	for text, want := range map[string]string{
		`parse "rtsp://camera.example/1?psw=Z&Z&channel=2": bad`: `parse "rtsp://camera.example/1?psw=***&channel=2": bad`,
		"http://u:Z@camera.example/p%3DZ failed":                 "http://u:***@camera.example/p%3D*** failed",
		"rtsp://camera.example:554/1?p=Z@Z":                      "rtsp://***",
		"http://localhost:6060/debug/pprof/":                     "http://localhost:6060/debug/pprof/",
	} {
		if got := SafeLine(text); got != want {
			t.Errorf("%s shows as %s", text, got)
		}
	}
}

func FuzzTextFromCamerasStaysOneHarmlessLine(f *testing.F) {
	f.Add("\x1b]0;title\a\r\nforged\x7f\u009b2J\u202e\u2028\U000e0001\xff é")
	f.Add(`a://b:\"@`)
	f.Add(`a://b/\?c=\"&\`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, format := range []string{"json", "text"} {
			var out zaptest.Buffer
			logger, _ := newLogger(config.Log{Format: format}, &out, false)
			logger.Warn(text, zap.String("camera", text), zap.Error(errors.New(text)), zap.Strings(text+"_", []string{text}))
			_ = logger.Sync()
			line := strings.TrimSuffix(out.String(), "\n")
			if strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsGraphic(r) }) {
				t.Fatalf("%s: %q", format, line)
			}
			if format == "json" && decode(t, &out)[0].Error != string([]rune(text)) && !strings.Contains(text, "://") {
				t.Fatalf("%q was altered: %s", text, line)
			}
		}
	})
}
