package rtsp

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
)

const tunnelType = "application/x-rtsp-tunnelled"

// tunnel is RTSP through HTTP in QuickTime's way. The camera speaks in the endless answer to a GET, and we speak base64 in the
// endless body of a POST. A cookie pairs the two connections. net/http is no use here, since the media is read in batches.
type tunnel struct {
	netio.Stream // of the GET
	post         netio.Stream

	early []byte // came with the header of the answer
}

func (t *tunnel) Read(buffer []byte) (int, error) {
	if len(t.early) == 0 {
		return t.Stream.Read(buffer)
	}
	n := copy(buffer, t.early)
	t.early = t.early[n:]
	return n, nil
}

func (t *tunnel) Write(data []byte) (int, error) {
	if _, err := t.post.Write(base64.StdEncoding.AppendEncode(nil, data)); err != nil {
		return 0, err
	}
	return len(data), nil
}

func (t *tunnel) SetWriteDeadline(deadline time.Time) error { return t.post.SetWriteDeadline(deadline) }

func (t *tunnel) Close() error { return errors.Join(t.post.Close(), t.Stream.Close()) }

// tunnelRequests writes the two requests of one tunnel.
type tunnelRequests struct {
	url    URL
	cookie string

	// The web server may want the login, as well as or in place of the RTSP server behind it. Its acceptance does not clear
	// the count of refusals, which the RTSP server may still add to.
	signer signer
}

// header asks in HTTP/1.0, so that the answer is not chunked.
func (r *tunnelRequests) header(method, more string) []byte {
	path := "/" + strings.TrimPrefix(r.url.tail, "/")
	if signature := r.signer.authorization(method, path); signature != "" {
		more += "Authorization: " + signature + "\r\n"
	}
	return fmt.Appendf(nil, "%s %s HTTP/1.0\r\nHost: %s\r\nUser-Agent: recorder\r\nx-sessioncookie: %s\r\n"+
		"Pragma: no-cache\r\nCache-Control: no-cache\r\n%s\r\n", method, path, r.url.host, r.cookie, more)
}

func (c *Client) openTunnel() (netio.Stream, error) {
	const cookieLength = 22 // as QuickTime's
	requests := &tunnelRequests{url: c.options.URL, cookie: rand.Text()[:cookieLength], signer: signer{Credentials: c.options.Credentials}}
	t, err := c.openGet(requests)
	if err != nil {
		return nil, err
	}
	// The name may have several addresses, and the POST must reach the same server.
	if t.post, err = c.dial(t.RemoteAddr().String()); err != nil {
		_ = t.Stream.Close()
		return nil, err
	}
	// The length is customary. Servers read on past it.
	if _, err := t.post.Write(requests.header(http.MethodPost, "Content-Type: "+tunnelType+"\r\nContent-Length: 32767\r\n")); err != nil {
		_ = t.Close()
		return nil, &StepError{StepTunnel, err}
	}
	return t, nil
}

// openGet repeats the GET, on a new connection, while a 401 leaves another way of signing to try.
func (c *Client) openGet(requests *tunnelRequests) (*tunnel, error) {
	for round := 1; ; round++ {
		stream, err := c.dial(c.options.hostPort())
		if err != nil {
			return nil, err
		}
		answer, early, err := c.get(stream, requests.header(http.MethodGet, "Accept: "+tunnelType+"\r\n"))
		if err == nil {
			if err = checkTunnel(answer); err == nil {
				return &tunnel{Stream: stream, early: early}, nil
			}
		}
		_ = stream.Close()
		var refusal *StatusError
		switch {
		case !errors.As(err, &refusal):
		case refusal.Code == http.StatusForbidden:
			requests.signer.Refusals++
		case refusal.Code == http.StatusUnauthorized && requests.signer.challenged(answer.header["www-authenticate"]) && round < maxLoginRounds:
			continue
		}
		return nil, &StepError{StepTunnel, err}
	}
}

func (c *Client) get(stream netio.Stream, request []byte) (answer *message, early []byte, err error) {
	if _, err := stream.Write(request); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeout(c.ctx, c.options.AnswerTimeout)
	defer cancel()
	header, early, err := readHead(ctx, stream)
	if errors.Is(err, context.DeadlineExceeded) {
		err = &SilenceError{Waited: c.options.AnswerTimeout}
	}
	return parseHeader(header), early, err
}

// readHead returns the header that a stream begins with, and the bytes that were read beyond it.
func readHead(ctx context.Context, stream netio.Stream) (header, beyond []byte, err error) {
	var data []byte
	buffer := make([]byte, 4<<10)
	for {
		n, err := stream.Read(buffer)
		data = append(data, buffer[:n]...)
		size, complete := headerSize(data)
		switch {
		case size > maxHeaderBytes:
			err = &LimitError{"a header", maxHeaderBytes}
		case complete:
			return data[:size], data[size:], nil
		case errors.Is(err, netio.ErrWouldBlock):
			err = netio.WaitContext(ctx, stream)
		}
		if err != nil {
			return nil, nil, err
		}
	}
}

// checkTunnel says why the answer to the GET does not open a tunnel.
func checkTunnel(answer *message) error {
	kind := strings.ToLower(answer.get("content-type"))
	switch {
	case answer.status == 0:
		return ErrNotHTTP
	case !answer.isHTTP && answer.status/100 != 2:
		return &PortError{Speaks: ProtocolRTSP}
	case answer.status/100 != 2:
		return &StatusError{Code: answer.status}
	case kind != "" && !strings.Contains(kind, "rtsp") && !strings.Contains(kind, "octet-stream"):
		return ErrNoTunnel
	}
	return nil
}
