package browser

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
)

// firefoxPreferences send whatever is not for loopback to a proxy that does not exist, and look up no name.
const firefoxPreferences = `
user_pref("network.proxy.type", 1);
user_pref("network.proxy.socks", "127.0.0.1");
user_pref("network.proxy.socks_port", %d);
user_pref("network.proxy.socks5_remote_dns", true);
user_pref("network.proxy.allow_bypass", false);
user_pref("network.proxy.failover_direct", false);
user_pref("network.dns.disabled", true);
user_pref("network.trr.mode", 5);
user_pref("network.captive-portal-service.enabled", false);
user_pref("network.connectivity-service.enabled", false);
user_pref("media.gmp-manager.updateEnabled", false);
`

var bidiAddress = regexp.MustCompile(`ws://\S+:\d+`)

// firefoxDriver speaks WebDriver BiDi, one command at a time.
type firefoxDriver struct {
	socket *websocket.Conn
	lastID int
	tab    string
}

func startFirefox(t testing.TB) driver {
	program, profile := need(t, "firefox-esr", "firefox"), t.TempDir()
	check(t, os.WriteFile(filepath.Join(profile, "user.js"), fmt.Appendf(nil, firefoxPreferences, unusedAddress(t).Port), 0o600))
	printed := startProgram(t, exec.Command(program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0", "about:blank"))
	eventually(t, "Firefox to listen", func() bool { return bidiAddress.MatchString(printed()) })

	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	socket, _, err := websocket.Dial(ctx, bidiAddress.FindString(printed())+"/session", nil) //nolint:bodyclose // the library closes it
	check(t, err)
	t.Cleanup(func() { _ = socket.CloseNow() })
	socket.SetReadLimit(-1)
	d := &firefoxDriver{socket: socket}
	check(t, d.call(ctx, "session.new", object{"capabilities": object{}}, nil))
	var created struct{ Context string }
	check(t, d.call(ctx, "browsingContext.create", object{"type": "tab"}, &created))
	d.tab = created.Context
	check(t, d.call(ctx, "browsingContext.setViewport", object{"context": d.tab, "viewport": object{"width": windowWidth, "height": windowHeight}}, nil))
	return d
}

func (d *firefoxDriver) call(ctx context.Context, method string, parameters object, result any) error {
	d.lastID++
	if err := wsjson.Write(ctx, d.socket, object{"id": d.lastID, "method": method, "params": parameters}); err != nil {
		return err
	}
	// Nothing is subscribed to, so the next message is the answer.
	var answer struct {
		Error, Message string
		Result         json.RawMessage
	}
	if err := wsjson.Read(ctx, d.socket, &answer); err != nil {
		return fmt.Errorf("%s: %w", method, err)
	}
	if answer.Error != "" {
		return fmt.Errorf("%s: %s: %s", method, answer.Error, answer.Message)
	}
	return json.Unmarshal(answer.Result, &result)
}

func (d *firefoxDriver) navigate(ctx context.Context, url string) error {
	return d.call(ctx, "browsingContext.navigate", object{"context": d.tab, "url": url, "wait": "complete"}, nil)
}

func (d *firefoxDriver) run(ctx context.Context, expression string) (string, error) {
	var outcome struct {
		Result           struct{ Value string }
		ExceptionDetails *struct{ Text string }
	}
	err := d.call(ctx, "script.evaluate", object{"expression": expression, "target": object{"context": d.tab}, "awaitPromise": true}, &outcome)
	if outcome.ExceptionDetails != nil {
		return "", errors.New(outcome.ExceptionDetails.Text)
	}
	return outcome.Result.Value, err
}

func (d *firefoxDriver) press(ctx context.Context, key rune) error {
	return d.call(ctx, "input.performActions", object{"context": d.tab, "actions": keyActions(key)}, nil)
}

func (d *firefoxDriver) click(ctx context.Context, x, y int) error {
	return d.call(ctx, "input.performActions", object{"context": d.tab, "actions": clickActions(x, y)}, nil)
}

func (d *firefoxDriver) screenshot(ctx context.Context) ([]byte, error) {
	var picture struct{ Data []byte }
	err := d.call(ctx, "browsingContext.captureScreenshot", object{"context": d.tab}, &picture)
	return picture.Data, err
}
