package browser

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"testing"
)

var displayNumber = regexp.MustCompile(`(?m)^(\d+)\n`)

// webKitDriver speaks classic WebDriver to WebKitGTK's MiniBrowser, which has no headless mode and no background services.
type webKitDriver struct{ url string }

func startWebKit(t testing.TB) driver {
	program, xvfb := need(t, "WebKitWebDriver"), need(t, "Xvfb")
	// Only the abstract socket is opened. It belongs to the network namespace, and leaves no file behind.
	printed := startProgram(t, exec.Command(xvfb, "-displayfd", "1", "-nolisten", "tcp", "-nolisten", "unix", "-screen", "0", "1400x1000x24"))
	eventually(t, "the display", func() bool { return displayNumber.MatchString(printed()) })

	address := unusedAddress(t)
	command := exec.Command(program, "--host=127.0.0.1", fmt.Sprint("--port=", address.Port))
	command.Env = append(command.Environ(), "DISPLAY=:"+displayNumber.FindStringSubmatch(printed())[1], "GDK_BACKEND=x11", "NO_AT_BRIDGE=1")
	startProgram(t, command)

	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	d := &webKitDriver{"http://" + address.String()}
	eventually(t, "WebKit's driver to listen", func() bool { return d.call(ctx, "/status", nil, nil) == nil })
	var session struct{ SessionID string }
	check(t, d.call(ctx, "/session", object{"capabilities": object{"alwaysMatch": object{"timeouts": object{"script": patience.Milliseconds()}}}}, &session))
	d.url += "/session/" + session.SessionID
	const toolbarHeight = 40
	check(t, d.call(ctx, "/window/rect", object{"width": windowWidth, "height": windowHeight + toolbarHeight}, nil))
	return d
}

// call posts the parameters, or without any makes a GET request.
func (d *webKitDriver) call(ctx context.Context, path string, parameters object, result any) error {
	method, body := http.MethodGet, &bytes.Buffer{}
	if parameters != nil {
		method = http.MethodPost
		if err := json.NewEncoder(body).Encode(parameters); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, d.url+path, body)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var answer struct{ Value json.RawMessage }
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", path, answer.Value)
	}
	return json.Unmarshal(answer.Value, &result)
}

func (d *webKitDriver) navigate(ctx context.Context, url string) error {
	return d.call(ctx, "/url", object{"url": url}, nil)
}

func (d *webKitDriver) run(ctx context.Context, expression string) (text string, err error) {
	err = d.call(ctx, "/execute/sync", object{"script": "return " + expression, "args": []any{}}, &text)
	return text, err
}

func (d *webKitDriver) press(ctx context.Context, key rune) error {
	return d.call(ctx, "/actions", object{"actions": keyActions(key)}, nil)
}

func (d *webKitDriver) click(ctx context.Context, x, y int) error {
	return d.call(ctx, "/actions", object{"actions": clickActions(x, y)}, nil)
}

func (d *webKitDriver) screenshot(ctx context.Context) (picture []byte, err error) {
	err = d.call(ctx, "/screenshot", nil, &picture)
	return picture, err
}
