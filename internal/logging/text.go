package logging

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap/zapcore"
)

var levelColors = map[zapcore.Level]string{
	zapcore.DebugLevel: "2", zapcore.InfoLevel: "32", zapcore.WarnLevel: "33", zapcore.ErrorLevel: "31",
}

// textCore writes "time LEVEL camera: message key=value". zap's console encoder would leave
// the message unescaped and the fields in JSON.
type textCore struct {
	zapcore.LevelEnabler
	out     io.Writer
	colored bool
	context []zapcore.Field
}

func (c *textCore) With(fields []zapcore.Field) zapcore.Core {
	child := *c
	child.context = slices.Concat(c.context, fields)
	return &child
}

func (c *textCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checkLevel(c, entry, checked)
}

func (c *textCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	fields = slices.Concat(c.context, fields)
	line := entry.Message
	if camera := cameraIn(fields, ""); camera != "" {
		line = camera + ": " + line
	}
	if entry.LoggerName == auditName {
		line = auditName + ": " + line
	}
	for _, field := range fields {
		if !isCamera(field) {
			line += formatField(field)
		}
	}
	level := fmt.Sprintf("%-5s", entry.Level.CapitalString())
	if c.colored {
		level = "\x1b[" + levelColors[min(entry.Level, zapcore.ErrorLevel)] + "m" + level + "\x1b[0m"
	}
	_, err := fmt.Fprintf(c.out, "%s %s %s\n", entry.Time.Format(time.DateTime), level, SafeLine(line))
	return err
}

func (c *textCore) Sync() error { return nil }

func formatField(field zapcore.Field) string {
	encoder := zapcore.NewMapObjectEncoder()
	field.AddTo(encoder)
	var pairs strings.Builder
	for _, key := range slices.Sorted(maps.Keys(encoder.Fields)) {
		text := fmt.Sprint(encoder.Fields[key])
		if instant, ok := encoder.Fields[key].(time.Time); ok {
			text = instant.Format(time.RFC3339)
		}
		if text == "" || strings.ContainsAny(text, ` "=`) {
			text = strconv.Quote(text)
		}
		pairs.WriteString(" " + key + "=" + text)
	}
	return pairs.String()
}
