package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/probe"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
)

type probeCommand struct {
	URL                string `arg:"" help:"rtsp:// or rtsps:// address, or the path of an .sdp file."`
	Username           string `help:"Log in as this user. The password is asked for, or read from standard input." placeholder:"NAME"`
	PasswordFile       string `help:"Read the password from this file." placeholder:"FILE"`
	Transport          string `help:"tcp, udp, multicast or http." enum:"tcp,udp,multicast,http" default:"tcp"`
	TLSCAFile          string `name:"tls-ca-file" help:"Trust the certificates in this PEM file." placeholder:"FILE"`
	TLSFingerprint     string `name:"tls-fingerprint" help:"Trust only the certificate with this SHA-256." placeholder:"HEX"`
	TLSMinVersion      string `name:"tls-min-version" help:"Accept TLS from this version on: 1.0, 1.1, 1.2 (the default) or 1.3." placeholder:"VERSION"`
	MulticastInterface string `help:"Join multicast groups on this network interface." placeholder:"NAME"`
	Duration           string `help:"How long to listen." default:"4s"`
}

func (c *probeCommand) Run(ctx context.Context, terminal *console) error {
	length, err := units.ParseDuration(c.Duration)
	if err != nil {
		return usageError{fmt.Errorf("--duration: %w", err)}
	}
	source := ingest.Config{
		URL: c.URL, Transport: ingest.Transport(c.Transport),
		CAFile: c.TLSCAFile, Fingerprint: c.TLSFingerprint, TLSMinVersion: c.TLSMinVersion, MulticastInterface: c.MulticastInterface,
	}
	if err := source.Validate(); err != nil {
		return usageError{err}
	}
	if err := c.logIn(ctx, terminal, &source); err != nil {
		return err
	}
	fmt.Fprintf(terminal.err, "Listening to %s …\n", ingest.Redact(c.URL))
	result, err := probe.Run(ctx, source, max(length, time.Second))
	if err != nil {
		return err
	}
	if err := printProbe(terminal.out, &result); err != nil {
		return err
	}
	printCameraBlock(terminal.out, source, c.PasswordFile)
	return nil
}

func (c *probeCommand) logIn(ctx context.Context, terminal *console, source *ingest.Config) (err error) {
	login, _ := ingest.ParseURL(c.URL) // an .sdp file has none
	source.Username, source.Password = cmp.Or(c.Username, login.Username), login.Password
	switch {
	case c.PasswordFile != "":
		var data []byte
		if data, err = os.ReadFile(c.PasswordFile); err == nil {
			source.Password, err = config.DecodeSecret(data)
		}
	case c.Username != "" && source.Password == "":
		source.Password, err = terminal.readSecret(ctx, "Password: ")
	}
	if err != nil {
		return fmt.Errorf("reading the password: %w", err)
	}
	return nil
}

func printProbe(out io.Writer, result *probe.Result) error {
	facts := newTable(out)
	facts.row("Offered", strings.Join(result.Status.Offered, ", "))
	video, audio := &result.Video, &result.Audio
	if track := video.Track; track == nil {
		facts.row("Video", "none")
	} else {
		facts.row("Video", fmt.Sprintf("%v, %dx%d, %.1f frames/s, %s", track.Codec, track.Width, track.Height, video.FramesPerSecond(), formatBitRate(video)))
		if interval := video.KeyframeInterval(); interval > 0 {
			facts.row("Keyframes", fmt.Sprintf("every %.1f s", interval.Seconds()))
		} else {
			facts.row("Keyframes", fmt.Sprintf("more than %.0f s apart; files are cut only at keyframes", video.Length().Seconds()))
		}
	}
	audioBits := audio.BitsPerSecond()
	if track := audio.Track; track == nil {
		facts.row("Audio", "none")
	} else {
		facts.row("Audio", fmt.Sprintf("%v, %d Hz, %s, %s", track.Codec, track.ClockRate, count(track.Channels, "channel"), formatBitRate(audio)))
		if track.Codec == media.ULaw || track.Codec == media.ALaw || track.Codec == media.L8 {
			audioBits *= 2 // in MP4, 8-bit values are stored as 16-bit ones
		}
	}
	if why := result.Status.SoundLeftOut; why != "" {
		facts.row("Left out", why)
	}
	perDay := (video.BitsPerSecond() + audioBits) / 8 * units.Day.Seconds()
	facts.row("Disk use", "about "+units.FormatSize(int64(perDay))+" a day")

	label := "Oddities"
	faults := result.Status.Faults
	// Joining between two keyframes is what any viewer does.
	maps.DeleteFunc(faults, func(fault media.Fault, _ uint64) bool { return fault.Kind == "before_keyframe" })
	for _, fault := range slices.SortedFunc(maps.Keys(faults), func(a, b media.Fault) int { return cmp.Compare(a.Kind, b.Kind) }) {
		facts.row(label, fmt.Sprintf("%s (%s, %d×)", fault.Text, fault.Kind, faults[fault]))
		label = ""
	}
	if len(faults) == 0 {
		facts.row(label, "none")
	}
	return facts.flush()
}

func formatBitRate(m *probe.Measure) string {
	if bits := m.BitsPerSecond(); bits >= 1e6 {
		return fmt.Sprintf("%.2f Mbit/s", bits/1e6)
	}
	return fmt.Sprintf("%.0f kbit/s", m.BitsPerSecond()/1e3)
}

// printCameraBlock never prints the password.
func printCameraBlock(out io.Writer, source ingest.Config, passwordFile string) {
	name, address := "camera", ingest.Redact(source.URL)
	if parsed, err := ingest.ParseURL(source.URL); err == nil {
		name += "-" + strings.Trim(strings.NewReplacer(".", "-", ":", "-", "%", "-").Replace(parsed.Host), "-")
	} else {
		address = absolute(source.URL)
	}
	fmt.Fprint(out, "\n[[camera]]\n")
	line := func(key, value, remark string) {
		if value != "" {
			fmt.Fprintf(out, "%s = %s%s\n", key, tomlString(value), remark)
		}
	}
	line("name", name[:min(len(name), 40)], "  # names its folder")
	if strings.Contains(address, "***") {
		line("url", address, "  # put the secret back in place of ***")
	} else {
		line("url", address, "")
	}
	line("username", source.Username, "")
	if passwordFile != "" {
		line("password_file", absolute(passwordFile), "")
	} else if source.Password != "" {
		line("password", passwordPlaceholder, "  # or password_file, or password_env")
	}
	if source.Transport != ingest.TCP {
		line("transport", string(source.Transport), "")
	}
	line("tls_ca_file", absolute(source.CAFile), "")
	line("tls_fingerprint", source.Fingerprint, "")
	line("tls_min_version", source.TLSMinVersion, "")
	line("multicast_interface", source.MulticastInterface, "")
}

// absolute makes a path mean the same in a configuration file elsewhere.
func absolute(path string) string {
	if full, err := filepath.Abs(path); path != "" && err == nil {
		return full
	}
	return path
}

func tomlString(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		if r == '"' || r == '\\' || !strconv.IsPrint(r) {
			fmt.Fprintf(&quoted, `\U%08X`, r)
		} else {
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}
