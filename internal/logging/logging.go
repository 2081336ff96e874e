// Package logging sets up zap: readable on a terminal, JSON elsewhere, safe to feed with what cameras send,
// and never waiting for its reader.
package logging

import (
	"io"
	"os"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"

	"github.com/recorder/recorder/internal/config"
)

// cameraKey is the field that says which camera a line is about.
const cameraKey = "camera"

// New returns a logger that writes to queue, which must not be in use yet, and the handle that changes its level.
// Sync queues the counts of suppressed lines, so call it before the queue's last Flush.
func New(settings config.Log, queue *Queue) (*zap.Logger, zap.AtomicLevel) {
	file, isFile := queue.out.(*os.File)
	logger, level := newLogger(settings, queue, isFile && term.IsTerminal(int(file.Fd())))
	queue.onRecovery = func(dropped uint64) {
		logger.Warn("lines were lost because the log could not be written", zap.Uint64("dropped", dropped))
	}
	return logger, level
}

// Level returns the level that settings ask for.
func Level(settings config.Log) zapcore.Level {
	level, _ := zapcore.ParseLevel(settings.Level) // info if there is none
	return level
}

func newLogger(settings config.Log, out io.Writer, onTerminal bool) (*zap.Logger, zap.AtomicLevel) {
	level := zap.NewAtomicLevelAt(Level(settings))
	sink := zapcore.Lock(zapcore.AddSync(out))
	var core zapcore.Core
	if settings.Format == "text" || (settings.Format != "json" && onTerminal) {
		colored := onTerminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
		core = &textCore{LevelEnabler: level, out: sink, colored: colored}
	} else {
		core = zapcore.NewCore(jsonEncoder(), zapcore.AddSync(safeLines{sink}), level)
	}
	return zap.New(newLimitedCore(core), zap.ErrorOutput(sink)), level
}

func jsonEncoder() zapcore.Encoder {
	return zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		TimeKey:     "time",
		LevelKey:    "level",
		NameKey:     "logger",
		MessageKey:  "msg",
		EncodeLevel: zapcore.LowercaseLevelEncoder,
		EncodeTime: func(t time.Time, encoder zapcore.PrimitiveArrayEncoder) {
			encoder.AppendString(t.UTC().Format("2006-01-02T15:04:05.000Z"))
		},
		EncodeDuration: zapcore.StringDurationEncoder,
	})
}
