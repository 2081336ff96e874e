package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/crypto/ssh"

	"github.com/recorder/recorder/internal/evidence"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/export"
	"github.com/recorder/recorder/pkg/storage"
)

// rangeSlack is how far a clip may fall short of the request without remark: frames do not begin on the dot.
const rangeSlack = time.Second

type exportCommand struct {
	configFlag
	Camera string `required:"" placeholder:"NAME" help:"The camera whose footage to export."`
	From   string `required:"" placeholder:"TIME" help:"The start, such as \"2026-12-20 14:30\", \"yesterday 14:30\" or \"-10m\"."`
	To     string `required:"" placeholder:"TIME" help:"The end, such as \"yesterday 14:45\" or \"now\"."`
	Output string `required:"" short:"o" placeholder:"FILE" help:"The MP4 to create; it must not exist. \"-\" is standard output."`

	Manifest  bool `help:"Also write FILE.json, which describes the clip, and with a signing key FILE.json.sig."`
	Subtitles bool `help:"Add a subtitle track with the time of day."`
}

func (c exportCommand) Run(ctx context.Context, terminal *console) error {
	from, to, err := parseClosedRange(c.From, c.To)
	if err != nil {
		return err
	}
	if _, onTerminal := terminalDescriptor(terminal.out); c.Output == "" || c.Output == "-" && onTerminal {
		return usageError{errors.New(`--output needs a file name, or "-" with standard output redirected`)}
	}
	if c.Manifest && c.Output == "-" {
		return usageError{errors.New("--manifest writes files beside the clip, so --output needs a file name")}
	}
	if !signal.Ignored(syscall.SIGHUP) { // a closed terminal must leave no partial file either
		var stop func()
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
		defer stop()
	}
	stored, err := c.openAnyFootage(terminal)
	if err != nil {
		return err
	}
	key, err := c.signingKey(stored.settings)
	if err != nil {
		return err
	}
	camera, err := stored.findCamera(c.Camera)
	if err != nil {
		return err
	}
	clip, err := export.PlanWith(ctx, stored.all, camera, from, to, c.options())
	if errors.Is(err, export.ErrNoFootage) {
		return explainNoFootage(ctx, err, stored, camera, from, to)
	} else if err != nil {
		return err
	}
	defer func() { _ = clip.Close() }() // it only reads

	checksum, bar := sha256.New(), newProgress(terminal, "Exporting")
	write := func(out io.Writer) error {
		stored.audit(terminal, "export", logging.Footage(camera, clip.Info().From, clip.Info().To), zap.String("output", c.Output))
		defer bar.clear()
		_, err := io.Copy(io.MultiWriter(&meter{ctx: ctx, bar: bar, total: clip.Size()}, out, checksum), clip)
		return err
	}
	report := terminal.out
	switch {
	case c.Output == "-":
		report, err = terminal.err, write(terminal.out)
	case c.Manifest:
		err = c.createWithManifest(ctx, stored, evidence.Export{Clip: clip, Camera: camera, From: from, To: to}, key, write, checksum)
	default:
		err = createWhole(c.Output, write)
	}
	if err != nil {
		return err
	}
	return c.printReport(report, clip, checksum.Sum(nil), key, from, to)
}

// meter moves the progress bar, and ends the copy when the user interrupts.
type meter struct {
	ctx         context.Context
	bar         *progress
	done, total int64
}

func (m *meter) Write(data []byte) (int, error) {
	m.done += int64(len(data))
	m.bar.set(m.done, m.total)
	return len(data), m.ctx.Err()
}

func explainNoFootage(ctx context.Context, err error, stored footage, camera string, from, to time.Time) error {
	text := fmt.Sprintf("%s has no footage from %s to %s", camera, formatTime(from), formatTime(to))
	text += strings.TrimPrefix(err.Error(), export.ErrNoFootage.Error())
	spans, _ := stored.spans(ctx, camera, time.Time{}, time.Time{}) // only for the hint
	next := slices.IndexFunc(spans, func(span storage.Span) bool { return span.End.After(from) })
	if next < 0 {
		next = len(spans)
	}
	if next > 0 {
		text += "; the last before ends at " + formatTime(spans[next-1].End)
	}
	if next < len(spans) {
		text += "; the next begins at " + formatTime(spans[next].Start)
	}
	return errors.New(text)
}

func (c exportCommand) printReport(out io.Writer, clip *export.Clip, checksum []byte, key ssh.Signer, from, to time.Time) error {
	info := clip.Info()
	rows := newTable(out)
	rows.row("File", fmt.Sprintf("%s (%s)", c.Output, units.FormatSize(clip.Size())))
	rows.row("SHA-256", fmt.Sprintf("%x", checksum))
	c.addManifestRows(rows, key)
	rows.row("From", formatExactTime(info.From)+shortfall(info.From.Sub(from), "later"))
	rows.row("To", formatExactTime(info.To)+shortfall(to.Sub(info.To), "earlier"))
	rows.row("Length", formatLength(info.Duration))
	rows.row("Tracks", describeTracks(info))
	if info.CameraSigned {
		rows.row("Signed video", "the camera signs its pictures; with the hidden ones, the clip runs to "+formatExactTime(info.ContentTo))
	}
	for _, gap := range info.Gaps {
		rows.row("Gap", fmt.Sprintf("%s to %s, %s left out (%s)",
			formatExactTime(gap.Start), formatExactTime(gap.End), formatLength(gap.End.Sub(gap.Start)), explainGap(gap)))
	}
	for _, change := range info.Changes {
		label := "Change"
		if change.Damage {
			label = "Damage"
		}
		rows.row(label, formatExactTime(change.At)+": "+change.Text)
	}
	for _, damage := range clip.Damage() {
		rows.row("Damage", formatExactTime(damage.At)+": "+damage.Text)
	}
	if info.Cut {
		rows.row("Cut short", "export the rest with --from "+info.To.Local().Format(time.RFC3339Nano))
	}
	return rows.flush()
}

func shortfall(missing time.Duration, direction string) string {
	if missing < rangeSlack {
		return ""
	}
	return fmt.Sprintf(" (%s %s than asked)", formatLength(missing), direction)
}

func describeTracks(info export.Info) string {
	var tracks []string
	if video := info.Video; video != nil {
		tracks = append(tracks, fmt.Sprintf("%v %dx%d", video.Codec, video.Width, video.Height))
	}
	if audio := info.Audio; audio != nil {
		tracks = append(tracks, fmt.Sprintf("%v %d Hz", audio.Codec, audio.ClockRate))
	}
	return strings.Join(tracks, ", ")
}
