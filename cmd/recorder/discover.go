package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/onvif"
	"github.com/recorder/recorder/pkg/ingest"
)

const (
	discoveryDuration = 3 * time.Second
	describeTimeout   = 2 * time.Minute
	hostsAtOnce       = 8
)

type discoverCommand struct {
	Hosts          []string `arg:"" optional:"" name:"host" help:"Ask these, as HOST, HOST:PORT or a URL, instead of searching the network."`
	Username       string   `help:"Log in as this user. The password is asked for, or read from standard input." placeholder:"NAME"`
	PasswordFile   string   `help:"Read the password from this file." placeholder:"FILE"`
	TLSFingerprint string   `name:"tls-fingerprint" help:"For https://, trust only the certificate with this SHA-256." placeholder:"HEX"`
	JSON           bool     `help:"Print JSON."`
}

// discovered is one device, and all that is known of it.
type discovered struct {
	service *url.URL
	title   string

	// isTrusted says that the user named or confirmed it. No request goes to any other.
	isTrusted bool

	streams []onvif.Stream
	failure error
}

// argument is the shortest way to name the device on the command line.
func (d *discovered) argument() string {
	return strings.TrimPrefix(d.onvifKey(), "http://")
}

func (d *discovered) onvifKey() string {
	return strings.TrimSuffix(d.service.String(), onvif.DefaultPath)
}

func (c *discoverCommand) Run(ctx context.Context, terminal *console) error {
	devices, err := c.namedDevices()
	if err != nil {
		return usageError{err}
	}
	password, err := c.password(ctx, terminal)
	if err != nil {
		return fmt.Errorf("reading the password: %w", err)
	}
	if len(devices) == 0 {
		if devices, err = c.search(ctx, terminal); err != nil {
			return err
		}
	}

	var asking errgroup.Group
	asking.SetLimit(hostsAtOnce)
	for _, d := range devices {
		if d.isTrusted {
			asking.Go(func() error { c.ask(ctx, d, password); return nil })
		}
	}
	if _ = asking.Wait(); ctx.Err() != nil {
		return ctx.Err()
	}
	if c.JSON {
		err = writeJSON(terminal.out, map[string]any{"cameras": mapSlice(devices, newDiscoveredJSON)})
	} else {
		c.printBlocks(terminal.out, devices)
	}
	return errors.Join(err, summarize(terminal, devices))
}

// namedDevices quotes no argument in its errors, since one may hold a password.
func (c *discoverCommand) namedDevices() (devices []*discovered, _ error) {
	if c.PasswordFile != "" && c.Username == "" {
		return nil, errors.New("--password-file needs --username")
	}
	if err := (ingest.Config{URL: "rtsps://camera.example", Fingerprint: c.TLSFingerprint}).Validate(); err != nil {
		return nil, fmt.Errorf("--tls-fingerprint: %w", err)
	}
	for i, host := range c.Hosts {
		if bare, err := netip.ParseAddr(host); err == nil && bare.Is6() {
			host = "[" + strings.Replace(host, "%", "%25", 1) + "]"
		}
		if !strings.Contains(host, "://") {
			host = "http://" + host
		}
		service, err := url.Parse(host)
		if err != nil || strings.ContainsAny(host, "@?#") || !isServiceAddress(service) {
			return nil, fmt.Errorf("host %d is not HOST, HOST:PORT or an http:// or https:// address; give any login with --username", i+1)
		}
		if service.Host = strings.ToLower(strings.TrimSuffix(service.Host, ":")); strings.Trim(service.Path, "/") == "" {
			service.Path = onvif.DefaultPath
		}
		service.Host = strings.TrimSuffix(service.Host, map[string]string{"http": ":80", "https": ":443"}[service.Scheme])
		// A host that is named twice must not cost twice the wrong logins.
		if !slices.ContainsFunc(devices, func(d *discovered) bool { return *d.service == *service }) {
			devices = append(devices, &discovered{service: service, isTrusted: true})
		}
	}
	return devices, nil
}

func isServiceAddress(address *url.URL) bool {
	port, err := strconv.ParseUint(address.Port(), 10, 16)
	return (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != "" && (address.Port() == "" || err == nil && port > 0)
}

func (c *discoverCommand) password(ctx context.Context, terminal *console) (string, error) {
	switch {
	case c.PasswordFile != "":
		data, err := os.ReadFile(c.PasswordFile)
		if err != nil {
			return "", err
		}
		return config.DecodeSecret(data)
	case c.Username != "":
		return terminal.readSecret(ctx, "Password: ")
	}
	return "", nil
}

// search finds devices by multicast. Anyone can answer that, so each gets the password only if someone at a terminal says so.
func (c *discoverCommand) search(ctx context.Context, terminal *console) (devices []*discovered, _ error) {
	fmt.Fprintln(terminal.err, "Searching the network …")
	found, err := onvif.Discover(ctx, discoveryDuration)
	if err != nil {
		return nil, fmt.Errorf("cannot search: %w; name the cameras' hosts instead", err)
	}
	_, isTerminal := terminalDescriptor(terminal.in)
	answers := bufio.NewReader(terminal.in)
	for _, f := range found {
		d := &discovered{service: f.URL, title: joinTitle(f.Name, f.Model)}
		if devices = append(devices, d); isTerminal && c.Username != "" {
			fmt.Fprintf(terminal.err, "A device calls itself %q. Send the password to %s? [y/N] ", d.title, d.service.Host)
			if d.isTrusted, err = readYes(ctx, answers); err != nil {
				return nil, err
			}
		}
	}
	return devices, nil
}

func readYes(ctx context.Context, answers *bufio.Reader) (bool, error) {
	lines := make(chan string, 1)
	go func() {
		line, _ := answers.ReadString('\n') // the end of the input is a no
		lines <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case <-ctx.Done():
		return false, ctx.Err()
	case line := <-lines:
		return line == "y" || line == "yes", nil
	}
}

// ask leaves no password in what it learns. Some cameras put it into the addresses of their streams.
func (c *discoverCommand) ask(ctx context.Context, d *discovered, password string) {
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	described, err := onvif.Describe(ctx, onvif.Device{
		URL: d.service.String(), Username: c.Username, Password: password, TLS: ingest.Config{Fingerprint: c.TLSFingerprint}.TLSConfig,
	})
	if d.failure = err; errors.Is(err, onvif.ErrLoginNeeded) {
		d.failure = fmt.Errorf("%w; give it with --username", err)
	}
	hide := passwordHider(password)
	if title := joinTitle(hide(described.Manufacturer), hide(described.Model)); title != "" {
		d.title = title
	}
	for _, stream := range described.Streams {
		stream.Profile, stream.URL = shorten(hide(stream.Profile)), ingest.Redact(hideInPath(stream.URL, hide))
		d.streams = append(d.streams, stream)
	}
}

// summarize says what is left to do, and fails if any device that was asked gave no streams.
func summarize(terminal *console, devices []*discovered) error {
	var unasked []string
	failed := 0
	for _, d := range devices {
		if d.failure != nil {
			failed++
			fmt.Fprintln(terminal.err, logging.SafeLine(d.argument()+": "+d.failure.Error()))
		} else if !d.isTrusted {
			unasked = append(unasked, shellWord(d.argument()))
		}
	}
	switch {
	case len(devices) == 0:
		fmt.Fprintln(terminal.err, "No camera answered. Multicast does not cross routers or leave most containers; name the cameras' hosts instead.")
	case len(unasked) > 0:
		fmt.Fprintf(terminal.err, "To list the streams, name the hosts that are your cameras:\n  recorder discover --username NAME %s\n", strings.Join(unasked, " "))
	}
	if failed > 0 {
		return fmt.Errorf("%s of %d gave no streams", count(failed, "host"), len(devices))
	}
	return nil
}
