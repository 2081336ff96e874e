package browser

import (
	"io"
	"net"
	"strings"
	"testing"

	"golang.org/x/time/rate"
)

// throttled returns the recorder as seen through a proxy, whose connections share one bit rate towards the browser.
func throttled(t testing.TB, server *recorder, bitRate int) *recorder {
	const chunkSize = 4096
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	limiter := rate.NewLimiter(rate.Limit(bitRate/8), 4*chunkSize)

	forward := func(browser net.Conn) {
		defer browser.Close()
		upstream, err := net.Dial("tcp", strings.TrimPrefix(server.url, "http://"))
		if err != nil {
			return
		}
		defer upstream.Close()
		go func() {
			_, _ = io.Copy(upstream, browser)
			_ = upstream.Close() // a request that was given up takes no more of the link
		}()
		for chunk := make([]byte, chunkSize); ; {
			n, err := upstream.Read(chunk)
			if err != nil || limiter.WaitN(t.Context(), n) != nil {
				return
			}
			if _, err := browser.Write(chunk[:n]); err != nil {
				return
			}
		}
	}
	go func() {
		for {
			browser, err := listener.Accept()
			if err != nil {
				return
			}
			go forward(browser)
		}
	}()
	return &recorder{url: "http://" + listener.Addr().String()}
}
