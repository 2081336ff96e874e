package logging

import (
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/recorder/recorder/internal/config"
)

const auditName = "audit"

// Audit returns a logger for the lines that say who did what. It writes where logger does, whatever the level and the rate.
func Audit(logger *zap.Logger) *zap.Logger {
	return logger.Named(auditName).WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		if limited, ok := core.(*limitedCore); ok {
			core = limited.Core
		}
		return everyLevel{core}
	}))
}

// AuditLine returns one audit line in JSON, for a command that keeps no log.
func AuditLine(action string, fields ...zap.Field) string {
	var line strings.Builder
	logger, _ := newLogger(config.Log{Format: "json"}, &line, false)
	Audit(logger).Info(action, fields...)
	return line.String()
}

// Footage gives the fields camera, from and to.
func Footage(camera string, from, to time.Time) zap.Field {
	return zap.Inline(zapcore.ObjectMarshalerFunc(func(line zapcore.ObjectEncoder) error {
		line.AddString(cameraKey, camera)
		line.AddTime("from", from)
		line.AddTime("to", to)
		return nil
	}))
}

type everyLevel struct{ zapcore.Core }

func (everyLevel) Enabled(zapcore.Level) bool { return true }

func (c everyLevel) With(fields []zapcore.Field) zapcore.Core { return everyLevel{c.Core.With(fields)} }

func (c everyLevel) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checked.AddCore(entry, c)
}
