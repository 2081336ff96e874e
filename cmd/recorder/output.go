package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/term"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/units"
)

// Times are shown in the local zone, in forms that --from and --to take back.
const (
	secondsLayout      = "2006-01-02 15:04:05 MST"
	millisecondsLayout = "2006-01-02 15:04:05.000 MST"
)

func formatTime(t time.Time) string { return t.Local().Format(secondsLayout) }

func formatExactTime(t time.Time) string { return t.Local().Format(millisecondsLayout) }

// formatLength keeps fractions of a second only where they matter.
func formatLength(d time.Duration) string {
	if d >= time.Minute {
		return units.FormatDuration(d.Round(time.Second))
	}
	return units.FormatDuration(d)
}

// count writes "1 camera" or "2 cameras".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// table aligns columns. Its cells may hold any text.
type table struct {
	out     io.Writer
	aligned strings.Builder
	columns *tabwriter.Writer
}

func newTable(out io.Writer) *table {
	t := &table{out: out}
	t.columns = tabwriter.NewWriter(&t.aligned, 0, 0, 2, ' ', 0)
	return t
}

func (t *table) row(cells ...string) {
	for _, cell := range cells {
		fmt.Fprint(t.columns, logging.Printable(cell), "\t")
	}
	fmt.Fprintln(t.columns)
}

func (t *table) flush() error {
	err := t.columns.Flush()
	for line := range strings.Lines(t.aligned.String()) {
		if err == nil {
			_, err = fmt.Fprintln(t.out, strings.TrimRight(line, " \n"))
		}
	}
	return err
}

// terminalDescriptor reports whether stream is a terminal, and which.
func terminalDescriptor(stream any) (int, bool) {
	file, ok := stream.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}
