package logging

import (
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	linesPerWindow = 10
	windowLength   = time.Minute

	// maxWindows bounds memory should messages ever vary without end. Further kinds of line share one window per camera.
	maxWindows      = 20000
	overflowMessage = "other messages"
)

// limitedCore lets each message about each camera through a few times a minute, and then says how many it held back.
// zap's sampler counts by message alone, so one flapping camera would silence the others.
type limitedCore struct {
	zapcore.Core
	camera  string
	limiter *limiter
}

type lineKind struct {
	level           zapcore.Level
	message, camera string
}

// window counts the lines of one kind since the first of them.
type window struct {
	lines int
	end   *time.Timer
}

type limiter struct {
	root    zapcore.Core
	mutex   sync.Mutex
	windows map[lineKind]*window
}

func newLimitedCore(core zapcore.Core) zapcore.Core {
	return &limitedCore{Core: core, limiter: &limiter{root: core, windows: map[lineKind]*window{}}}
}

func (c *limitedCore) With(fields []zapcore.Field) zapcore.Core {
	return &limitedCore{Core: c.Core.With(fields), camera: cameraIn(fields, c.camera), limiter: c.limiter}
}

func (c *limitedCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checkLevel(c, entry, checked)
}

func (c *limitedCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	// Whoever turns on debug wants every line, and a dying process must get its last word out.
	limited := entry.Level > zapcore.DebugLevel && entry.Level <= zapcore.ErrorLevel
	if limited && !c.limiter.admit(lineKind{entry.Level, entry.Message, cameraIn(fields, c.camera)}) {
		return nil
	}
	return c.Core.Write(entry, fields)
}

func (c *limitedCore) Sync() error {
	c.limiter.mutex.Lock()
	windows := c.limiter.windows
	c.limiter.windows = map[lineKind]*window{}
	c.limiter.mutex.Unlock()
	for kind, w := range windows {
		w.end.Stop()
		c.limiter.reportSuppressed(kind, w)
	}
	return c.Core.Sync()
}

func (l *limiter) admit(kind lineKind) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.windows[kind] == nil && len(l.windows) >= maxWindows {
		kind.message = overflowMessage
	}
	w := l.windows[kind]
	if w == nil {
		w = &window{}
		w.end = time.AfterFunc(windowLength, func() { l.close(kind, w) })
		l.windows[kind] = w
	}
	w.lines++
	return w.lines <= linesPerWindow
}

func (l *limiter) close(kind lineKind, w *window) {
	l.mutex.Lock()
	open := l.windows[kind] == w // unless Sync came first
	if open {
		delete(l.windows, kind)
	}
	l.mutex.Unlock()
	if open {
		l.reportSuppressed(kind, w)
	}
}

func (l *limiter) reportSuppressed(kind lineKind, w *window) {
	if w.lines <= linesPerWindow {
		return
	}
	fields := []zapcore.Field{zap.Int("suppressed", w.lines-linesPerWindow)}
	if kind.camera != "" {
		fields = append(fields, zap.String(cameraKey, kind.camera))
	}
	// There is nowhere left to report a log that cannot be written.
	_ = l.root.Write(zapcore.Entry{Level: kind.level, Time: time.Now(), Message: kind.message}, fields)
}

func checkLevel(core zapcore.Core, entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if core.Enabled(entry.Level) {
		return checked.AddCore(entry, core)
	}
	return checked
}

func isCamera(field zapcore.Field) bool {
	return field.Key == cameraKey && field.Type == zapcore.StringType
}

func cameraIn(fields []zapcore.Field, fallback string) string {
	for _, field := range fields {
		if isCamera(field) {
			return field.String
		}
	}
	return fallback
}
