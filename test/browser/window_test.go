package browser

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const windowWidth, windowHeight = 1280, 860

// driver is what the three engines have in common.
type driver interface {
	navigate(ctx context.Context, url string) error

	// run evaluates an expression that gives a promise of a string.
	run(ctx context.Context, expression string) (string, error)

	press(ctx context.Context, key rune) error
	click(ctx context.Context, x, y int) error
	screenshot(ctx context.Context) (png []byte, err error)
}

var engines = map[string]func(testing.TB) driver{"chromium": startChromium, "firefox": startFirefox, "webkit": startWebKit}

// runner is a *testing.T or a *testing.B.
type runner[T any] interface {
	testing.TB
	Run(name string, body func(T)) bool
}

// inEachEngine starts one browser after the other, for those engines that ENGINES names.
func inEachEngine[T runner[T]](t T, body func(T, driver)) {
	for name := range strings.SplitSeq(cmp.Or(os.Getenv("ENGINES"), "chromium,firefox"), ",") {
		start := engines[name]
		if start == nil {
			t.Fatalf("ENGINES names %q; it takes chromium, firefox and webkit, with commas between them", name)
		}
		t.Run(name, func(t T) { body(t, start(t)) })
	}
}

// startProgram runs a program with a home folder of its own. It and its children end with the test.
func startProgram(t testing.TB, command *exec.Cmd) (printed func() string) {
	home := t.TempDir()
	log, err := os.Create(filepath.Join(home, "log"))
	check(t, err)
	command.Stdout, command.Stderr = log, log
	command.Env = append(command.Environ(), "HOME="+home, "XDG_CACHE_HOME="+home, "XDG_CONFIG_HOME="+home, "XDG_DATA_HOME="+home, "TZ="+pageZone)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	check(t, command.Start())
	printed = func() string {
		text, _ := os.ReadFile(log.Name())
		return string(text)
	}
	t.Cleanup(func() {
		_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL)
		_ = command.Wait()
		_ = log.Close()
		if t.Failed() {
			t.Logf("%s printed:\n%.2000s", command.Path, printed())
		}
		// Children may write for a moment longer, which would fail the removal of the folder.
		eventually(t, "the home folder to go", func() bool { return os.RemoveAll(home) == nil })
	})
	return printed
}

// unusedAddress returns an address on loopback at which nothing listens.
func unusedAddress(t testing.TB) *net.TCPAddr {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return listener.Addr().(*net.TCPAddr)
}

// window is the page in any engine. An exception or a breach of the content security policy in it fails the test.
type window struct {
	t      testing.TB
	driver driver
}

const noteProblems = `{
	window.problems = [];
	addEventListener("error", (event) => problems.push(event.message));
	addEventListener("unhandledrejection", (event) => problems.push(String(event.reason)));
	addEventListener("securitypolicyviolation", (event) => problems.push("blocked " + event.blockedURI));
}`

// openWindow loads the page anew, and leaves it when the test ends.
func openWindow(t testing.TB, browser driver, url string) *window {
	t.Helper()
	w := &window{t, browser}
	t.Cleanup(func() {
		var problems []string
		if w.try("window.problems", &problems) == nil && len(problems) > 0 {
			t.Errorf("the page had problems: %q", problems)
		}
		if t.Failed() {
			var text string
			_ = w.try(`location.hash + "\n" + document.body.innerText`, &text)
			t.Logf("the page shows:\n%.1500s", text)
			w.screenshot("failed")
		}
		w.load("about:blank")
	})
	w.load(url)
	return w
}

// load goes by way of an empty page, since an address that differs only after "#" would load nothing.
func (w *window) load(url string) {
	w.t.Helper()
	w.do(func(ctx context.Context) error { return w.driver.navigate(ctx, "about:blank") })
	w.do(func(ctx context.Context) error { return w.driver.navigate(ctx, url) })
	read[any](w, "(() => %s)()", noteProblems)
}

func (w *window) do(step func(context.Context) error) {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	check(w.t, step(ctx))
}

func (w *window) try(expression string, into any) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	text, err := w.driver.run(ctx, fmt.Sprintf(`(async () => JSON.stringify(await (%s) ?? null))()`, expression))
	if err != nil {
		return fmt.Errorf("%.200s: %w", expression, err)
	}
	return json.Unmarshal([]byte(text), into)
}

// read gives the value of an expression, or of the promise that it makes.
func read[T any](w *window, format string, arguments ...any) (value T) {
	w.t.Helper()
	check(w.t, w.try(fmt.Sprintf(format, arguments...), &value))
	return value
}

// await polls an expression, which may throw until it holds.
func (w *window) await(format string, arguments ...any) {
	w.t.Helper()
	expression := fmt.Sprintf(format, arguments...)
	eventually(w.t, expression, func() (holds bool) { return w.try("Boolean("+expression+")", &holds) == nil && holds })
}

// press types characters. A newline is the Enter key.
func (w *window) press(keys string) {
	w.t.Helper()
	for _, key := range keys {
		w.do(func(ctx context.Context) error { return w.driver.press(ctx, key) })
	}
}

func (w *window) clickAt(x, y float64) {
	w.t.Helper()
	w.do(func(ctx context.Context) error { return w.driver.click(ctx, int(x+0.5), int(y+0.5)) })
}

func (w *window) click(selector string) {
	w.t.Helper()
	w.await(`document.querySelector(%q).checkVisibility()`, selector)
	middle := read[[2]float64](w, `((element) => {
		element.scrollIntoView({ block: "nearest" });
		const box = element.getBoundingClientRect();
		return [box.left + box.width / 2, box.top + box.height / 2];
	})(document.querySelector(%q))`, selector)
	w.clickAt(middle[0], middle[1])
}

// screenshot saves the window under the name of the test, if SCREENSHOTS names a folder.
func (w *window) screenshot(name string) {
	if folder := os.Getenv("SCREENSHOTS"); folder != "" {
		w.do(func(ctx context.Context) error {
			picture, err := w.driver.screenshot(ctx)
			return cmp.Or(err, os.WriteFile(filepath.Join(folder, strings.ReplaceAll(w.t.Name(), "/", "-")+"-"+name+".png"), picture, 0o644))
		})
	}
}

// object is a JSON object in a WebDriver command.
type object = map[string]any

// keyActions and clickActions give input as both versions of WebDriver take it.
func keyActions(key rune) []object {
	if key == '\n' {
		key = '\uE007'
	}
	return []object{{"type": "key", "id": "keyboard", "actions": []object{{"type": "keyDown", "value": string(key)}, {"type": "keyUp", "value": string(key)}}}}
}

func clickActions(x, y int) []object {
	return []object{{"type": "pointer", "id": "mouse", "parameters": object{"pointerType": "mouse"}, "actions": []object{
		{"type": "pointerMove", "x": x, "y": y}, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0},
	}}}
}
