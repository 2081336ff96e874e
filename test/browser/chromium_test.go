package browser

import (
	"context"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// chromiumDriver speaks the DevTools protocol.
type chromiumDriver struct{ tab context.Context }

func startChromium(t testing.TB) driver {
	tab := startBrowser(t, findChromium(t))
	check(t, chromedp.Do(tab, chromedp.EmulateViewport(windowWidth, windowHeight)))
	return chromiumDriver{tab}
}

// inTab runs an action until the context ends. chromedp finds the tab in a context of its own.
func inTab[T any](ctx context.Context, d chromiumDriver, action chromedp.Action[T]) (T, error) {
	tab, cancel := context.WithCancel(d.tab)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	return chromedp.Run(tab, action)
}

func (d chromiumDriver) navigate(ctx context.Context, url string) error {
	_, err := inTab(ctx, d, chromedp.Navigate(url))
	return err
}

func (d chromiumDriver) run(ctx context.Context, expression string) (string, error) {
	return inTab(ctx, d, chromedp.Evaluate[string](expression, chromedp.EvalAwaitPromise))
}

func (d chromiumDriver) press(ctx context.Context, key rune) error {
	_, err := inTab(ctx, d, chromedp.KeyEvent(strings.ReplaceAll(string(key), "\n", kb.Enter)))
	return err
}

func (d chromiumDriver) click(ctx context.Context, x, y int) error {
	_, err := inTab(ctx, d, chromedp.MouseClickXY(float64(x), float64(y)))
	return err
}

func (d chromiumDriver) screenshot(ctx context.Context) ([]byte, error) {
	return inTab(ctx, d, chromedp.CaptureScreenshot())
}
