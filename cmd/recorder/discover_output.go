package main

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/onvif"
)

const (
	maxDeviceTextRunes = 80

	// A shorter password cannot be told from the ordinary parts of an address, such as a channel's number.
	minHiddenPassword = 4
)

type discoveredJSON struct {
	Host    string       `json:"host"`
	ONVIF   string       `json:"onvif"`
	Title   string       `json:"title,omitempty"`
	Streams []streamJSON `json:"streams"`
	Error   string       `json:"error,omitempty"`
}

type streamJSON struct {
	URL     string `json:"url"`
	Width   int    `json:"width"`
	Height  int    `json:"height"`
	Profile string `json:"profile"`
	Channel int    `json:"channel"`
}

func newDiscoveredJSON(d *discovered) discoveredJSON {
	body := discoveredJSON{Host: d.service.Host, ONVIF: d.service.String(), Title: d.title, Streams: []streamJSON{}}
	for i, channel := range byChannel(d.streams) {
		for _, s := range channel {
			body.Streams = append(body.Streams, streamJSON{s.URL, s.Width, s.Height, s.Profile, i + 1})
		}
	}
	if d.failure != nil {
		body.Error = d.failure.Error()
	}
	return body
}

// byChannel groups streams by their picture, each group with its largest first. A stream that names no picture goes with the one before.
func byChannel(streams []onvif.Stream) (channels [][]onvif.Stream) {
	for _, stream := range streams {
		i := slices.IndexFunc(channels, func(c []onvif.Stream) bool { return c[0].Channel == stream.Channel })
		if stream.Channel == "" {
			i = len(channels) - 1
		}
		if i < 0 {
			i, channels = len(channels), append(channels, nil)
		}
		channels[i] = append(channels[i], stream)
	}
	for _, channel := range channels {
		// If any size is unknown, the device's own order is the better guide.
		if !slices.ContainsFunc(channel, func(s onvif.Stream) bool { return s.Width == 0 }) {
			slices.SortStableFunc(channel, func(a, b onvif.Stream) int { return cmp.Compare(b.Width*b.Height, a.Width*a.Height) })
		}
	}
	return channels
}

// printBlocks prints nothing but TOML, so that all of it can be added to a configuration.
func (c *discoverCommand) printBlocks(out io.Writer, devices []*discovered) {
	taken := map[string]bool{}
	for _, d := range devices {
		fmt.Fprintf(out, "\n# %s\n", logging.Printable(strings.TrimSpace(d.argument()+"  "+d.title)))
		channels := byChannel(d.streams)
		for i, streams := range channels {
			name, title := "camera-"+nameUnsafe.ReplaceAllString(d.service.Hostname(), "-"), d.title
			name = strings.TrimRight(name[:min(len(name), 60)], "-")
			if len(channels) > 1 {
				name, title = fmt.Sprintf("%s-ch%d", name, i+1), strings.TrimLeft(fmt.Sprintf("%s, channel %d", title, i+1), ", ")
			}
			if i > 0 {
				fmt.Fprintln(out)
			}
			c.printChannel(out, d, streams, claimName(taken, name), title, taken)
		}
	}
}

var nameUnsafe = regexp.MustCompile(`[^a-z0-9]+`)

func claimName(taken map[string]bool, wanted string) string {
	name := wanted
	for n := 2; taken[name]; n++ {
		name = fmt.Sprintf("%s-%d", wanted, n)
	}
	taken[name] = true
	return name
}

// printChannel takes the first stream for the camera, and the next other one for its sub-stream.
func (c *discoverCommand) printChannel(out io.Writer, d *discovered, streams []onvif.Stream, name, title string, taken map[string]bool) {
	for _, s := range streams {
		size := "size unknown"
		if s.Width > 0 {
			size = fmt.Sprintf("%dx%d", s.Width, s.Height)
		}
		fmt.Fprintf(out, "#   %s\n", logging.Printable(s.Profile+"  "+size+"  "+s.URL))
	}
	line := func(key, value, remark string) {
		if value != "" {
			fmt.Fprintf(out, "%s = %s%s\n", key, tomlString(value), remark)
		}
	}
	source := func(stream onvif.Stream) {
		remark := ""
		if strings.Contains(stream.URL, "***") {
			remark = "  # put the secret back in place of ***"
		}
		line("url", stream.URL, remark)
		if line("username", c.Username, ""); c.PasswordFile != "" {
			line("password_file", absolute(c.PasswordFile), "")
		} else if c.Username != "" {
			line("password", passwordPlaceholder, "  # or password_file, or password_env")
		}
	}

	main := streams[0]
	fmt.Fprintln(out, "[[camera]]")
	line("name", name, "  # names its folder")
	line("title", title, "")
	source(main)
	if line("onvif", d.onvifKey(), ""); d.service.Scheme == "https" {
		line("tls_fingerprint", c.TLSFingerprint, "")
	}
	isSmaller := func(s onvif.Stream) bool {
		return s.URL != main.URL && s.Width > 0 && s.Width*s.Height < main.Width*main.Height
	}
	sub := slices.IndexFunc(streams, isSmaller)
	if sub < 0 {
		sub = slices.IndexFunc(streams, func(s onvif.Stream) bool { return s.URL != main.URL && (s.Width == 0 || main.Width == 0) })
	}
	if sub >= 0 {
		fmt.Fprintln(out, "\n[[camera]]")
		line("name", claimName(taken, name+"-sub"), "")
		line("substream_of", name, "")
		source(streams[sub])
	}
}

// joinTitle does not repeat a maker that the model's name begins with.
func joinTitle(maker, model string) string {
	if strings.HasPrefix(strings.ToLower(model), strings.ToLower(maker)) {
		maker = ""
	}
	return shorten(maker + " " + model)
}

// shorten makes a device's text one short line that is safe on a terminal.
func shorten(text string) string {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	return logging.Printable(string(runes[:min(len(runes), maxDeviceTextRunes)]))
}

// passwordHider returns a function that hides a password wherever that stands as a word of its own, percent-encoded or not.
func passwordHider(password string) func(string) string {
	if len(password) < minHiddenPassword {
		return func(text string) string { return text }
	}
	var pattern strings.Builder
	for _, r := range strings.ToValidUTF8(password, "\uFFFD") {
		encoded := ""
		for _, b := range []byte(string(r)) {
			encoded += fmt.Sprintf("%%%02x", b)
		}
		fmt.Fprintf(&pattern, "(?:%s|(?i:%s))", regexp.QuoteMeta(string(r)), encoded)
	}
	word := regexp.MustCompile(`(^|[^[:alnum:]])` + pattern.String() + `($|[^[:alnum:]])`)
	// Twice, since two that one character parts would share it.
	return func(text string) string {
		return word.ReplaceAllString(word.ReplaceAllString(text, "$1***$2"), "$1***$2")
	}
}

// hideInPath spares the host, which the user gave.
func hideInPath(address string, hide func(string) string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return hide(address)
	}
	tail := parsed.RequestURI()
	return strings.TrimSuffix(address, tail) + hide(tail)
}

var plainShellWord = regexp.MustCompile(`^[\w.:/-]+$`)

func shellWord(text string) string {
	if plainShellWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(logging.Printable(text), "'", `'\''`) + "'"
}
