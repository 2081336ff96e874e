package main

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress shows how many bytes are done, on a terminal only.
type progress struct {
	out   io.Writer // nil unless it is a terminal
	label string
	bar   *progressbar.ProgressBar
}

func newProgress(terminal *console, label string) *progress {
	if _, ok := terminalDescriptor(terminal.err); !ok {
		return &progress{}
	}
	return &progress{out: terminal.err, label: label}
}

func (p *progress) isShown() bool { return p.out != nil }

// Errors are ignored throughout: a bar that cannot be drawn is no reason to stop the work.
func (p *progress) set(done, total int64) {
	if !p.isShown() || total <= 0 {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(p.out),
			progressbar.OptionSetDescription(p.label),
			progressbar.OptionShowBytes(true),
			progressbar.OptionShowCount(),
			progressbar.OptionSetWidth(20),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionClearOnFinish(),
		)
	}
	_ = p.bar.Set64(min(done, total))
}

// clear makes room for a line of text. The next set draws the bar again.
func (p *progress) clear() {
	if p.bar != nil {
		fmt.Fprint(p.out, "\r\x1b[K") // the bar's own Clear would leave an echoed ^C
	}
}
