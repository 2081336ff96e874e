// Package logging sets up zap: readable on a terminal, JSON elsewhere, and safe to feed with what cameras send.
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

// New returns a logger that writes to standard error, and the handle that changes its level.
// Sync writes out the counts of suppressed lines, so call it before exiting.
func New(settings config.Log) (*zap.Logger, zap.AtomicLevel) {
	return newLogger(settings, os.Stderr, term.IsTerminal(int(os.Stderr.Fd())))
}

// Level returns the level that settings ask for.
func Level(settings config.Log) zapcore.Level {
	level, _ := zapcore.ParseLevel(settings.Level) // info if there is none
	return level
}

func newLogger(settings config.Log, out io.Writer, onTerminal bool) (*zap.Logger, zap.AtomicLevel) {
	level := zap.NewAtomicLevelAt(Level(settings))
	// Hiding the file's Sync avoids the error that it gives for pipes and terminals.
	sink := zapcore.Lock(zapcore.AddSync(struct{ io.Writer }{out}))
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
