package logging

import (
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest"

	"github.com/recorder/recorder/internal/config"
)

func TestNeitherTheLevelNorTheRateLimitDropsAnAuditLine(t *testing.T) {
	for format, want := range map[string]string{
		"json": `"logger":"audit","msg":"download","by":"a\u009bb","camera":"door","from":"1970-01-01T00:00:01.000Z","to":"1970-01-01T00:00:02.000Z"}`,
		"text": ` audit: download by=a\u009bb camera=door from=1970-01-01T00:00:01Z to=1970-01-01T00:00:02Z`,
	} {
		var out zaptest.Buffer
		logger, _ := newLogger(config.Log{Level: "error", Format: format}, &out, false)
		for range 5 * linesPerWindow {
			Audit(logger).With(zap.String("by", "a\u009bb")).Info("download", Footage("door", time.Unix(1, 0).UTC(), time.Unix(2, 0).UTC()))
			logger.Info("hidden")
		}
		if got := strings.Count(out.String(), want+"\n"); got != 5*linesPerWindow || len(out.Lines()) != got {
			t.Errorf("%s: %d lines end in %s:\n%.400s", format, got, want, out.String())
		}
	}
}
