package rtsp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/base"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// Some cameras end a session after 20 s without saying so.
	maxKeepAlivePeriod = 15 * time.Second
	// teardownWait is how long the answer to TEARDOWN is awaited. Closing a socket with unread data resets it, and the
	// camera might then never read the request.
	teardownWait = 300 * time.Millisecond
	maxRedials   = 3

	// Some cameras never answer OPTIONS, or PLAY, and work all the same.
	optionsTimeout = 3 * time.Second
	playGrace      = time.Second

	// The library gets this in place of the camera's description, which it might reject or choke on.
	stubDescription = "m=application 0 RTP/AVP 96\r\n"
)

var (
	faultOptions       = media.Fault{Kind: "options_refused", Text: "the camera refused or ignored OPTIONS, which is not needed"}
	faultSessionChange = media.Fault{Kind: "session_id_changed", Text: "the camera changed the session id and was followed"}
	faultKeepAlive     = media.Fault{Kind: "keepalive_refused", Text: "a keep-alive was refused; the other method is tried while media flows"}
	faultEarlyData     = media.Fault{Kind: "data_before_play", Text: "media came before PLAY, probably from an old session, and was skipped"}
)

// send passes a request to the camera and returns the answer for gortsplib, on whose goroutine it runs. It may read the
// connection, because the client's goroutine is waiting for gortsplib meanwhile. Keep-alives are the exception: they are
// only written here, and Receive reads their answers.
func (c *Client) send() ([]byte, error) {
	c.mutex.Lock()
	method, playing, request := c.request.method, c.playing, c.numberAndSign()
	c.mutex.Unlock()
	switch {
	case playing || method != base.Teardown && c.setups > 0 && (method == base.Options || method == base.GetParameter):
		_ = c.conn.write(request) // a camera that does not read may still send
		return nil, nil
	case method == base.Teardown:
		return nil, c.tearDown(request)
	}
	c.playSent = c.playSent || method == base.Play
	timeout := c.options.AnswerTimeout
	if method == base.Options {
		timeout = optionsTimeout
	}
	err := c.exchange(c.ctx, request, timeout)
	if method == base.Options && errors.Is(err, context.DeadlineExceeded) && c.ctx.Err() == nil {
		c.abandoned, c.response, err = strconv.Itoa(c.sequence), &message{status: http.StatusNotImplemented}, nil
	}
	// Some cameras hang up after each answer until there is a session.
	if err != nil && c.sequence > 1 && c.session == "" && c.redials < maxRedials && IsClosed(err) {
		c.redials++
		_ = c.conn.stream.Close()
		if err = c.connect(); err == nil {
			c.signer.renewable = true
			err = c.exchange(c.ctx, request, c.options.AnswerTimeout)
		}
	}
	if err != nil {
		return nil, err
	}
	return c.answerForLibrary(method), nil
}

// exchange sends a request and waits for the next response. It ignores the CSeq, which cameras get wrong; only one request
// is open at a time.
func (c *Client) exchange(ctx context.Context, request []byte, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	c.response, c.mediaSince = nil, time.Time{}
	err := c.conn.write(request)
	for err == nil && c.response == nil {
		if err = netio.WaitContext(ctx, c.conn.stream); err == nil {
			err = c.conn.drain(c.arrived)
		}
		// Media that keeps coming is as good as an answer to PLAY.
		if c.response == nil && !c.mediaSince.IsZero() && time.Since(c.mediaSince) > playGrace {
			c.response = &message{status: http.StatusOK}
		}
	}
	switch {
	case c.response == nil && errors.Is(err, context.DeadlineExceeded):
		return &SilenceError{Waited: timeout, AnsweredBefore: c.answered}
	case c.response == nil:
		return err
	case c.response.isHTTP:
		c.response = nil
		return &PortError{Speaks: ProtocolHTTP}
	}
	c.answered = true
	return nil
}

// tearDown runs even when the context has ended. Otherwise the camera keeps the session for up to a minute, and may refuse
// the next connection or send it the old session's media.
func (c *Client) tearDown(request []byte) error {
	err := c.exchange(context.WithoutCancel(c.ctx), request, teardownWait)
	if err == nil && c.response.status == http.StatusUnauthorized {
		if again := c.signAgain(c.response); again != nil {
			return c.exchange(context.WithoutCancel(c.ctx), again, teardownWait)
		}
	}
	return err
}

// answerForLibrary restates the camera's response in the form that the library expects.
func (c *Client) answerForLibrary(method base.Method) []byte {
	response := c.response
	if method == base.Options {
		c.noteOptions(response)
		c.response = nil
		return []byte("RTSP/1.0 200 OK\r\n\r\n")
	}
	if response.status/100 != 2 {
		return fmt.Appendf(nil, "RTSP/1.0 %d Refused\r\n\r\n", response.status)
	}
	c.signer.accepted(method == base.Play)
	answer := []byte("RTSP/1.0 200 OK\r\n")
	switch method {
	case base.Describe:
		return fmt.Appendf(answer, "Content-Type: application/sdp\r\nContent-Length: %d\r\n\r\n%s", len(stubDescription), stubDescription)
	case base.Setup:
		answer = fmt.Appendf(answer, "Transport: RTP/AVP/TCP;unicast;interleaved=%d-%d\r\n", 2*c.setups, 2*c.setups+1)
		c.setups++
		answer = c.noteSession(answer, response.get("session"))
	}
	return append(answer, "\r\n"...)
}

// noteOptions picks the keep-alive method from the answer to OPTIONS. No answer is an error: cameras refuse OPTIONS and work
// all the same, and a 404 would make gortsplib panic.
func (c *Client) noteOptions(response *message) {
	c.keepAliveMethod = base.Options
	switch {
	case response.status == http.StatusUnauthorized:
		c.signer.schemes = parseSchemes(response.header["www-authenticate"])
		c.signer.renewable = c.signer.Refusals == 0 // this nonce may be good for OPTIONS alone
	case response.status/100 != 2:
		c.fault(faultOptions)
		c.keepAliveMethod = base.GetParameter
	case strings.Contains(strings.ToUpper(strings.Join(response.header["public"], ",")), string(base.GetParameter)):
		c.keepAliveMethod = base.GetParameter
	}
}

func (c *Client) noteSession(answer []byte, header string) []byte {
	id, _, _ := strings.Cut(header, ";")
	if id = strings.TrimSpace(id); id != "" {
		if c.session != "" && c.session != id {
			c.fault(faultSessionChange)
		}
		c.session, c.firstSession = id, cmp.Or(c.firstSession, id)
	}
	period := maxKeepAlivePeriod
	if timeout, err := strconv.ParseUint(attributes(header)["timeout"], 10, 16); err == nil && timeout > 0 {
		period = min(period, time.Duration(timeout)*time.Second/2)
	} else if c.setups > 1 {
		return answer
	}
	// gortsplib sends a keep-alive after 0.8 of the timeout that it is told. It gets a dummy session id, which numberAndSign
	// replaces with the real one.
	return fmt.Appendf(answer, "Session: 1;timeout=%d\r\n", max(1, int(period.Seconds()/0.8)))
}

func (c *Client) message(m *message) {
	if m.status == 0 {
		c.answerRequest(m)
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case m.status < http.StatusOK, c.abandoned != "" && m.get("cseq") == c.abandoned:
	case !c.playing:
		if c.response == nil {
			c.response = m
		}
	case !c.awaitsKeepAlive: // nobody asked
	case m.status == http.StatusUnauthorized && !c.signedAgain:
		if again := c.signAgain(m); again != nil {
			c.signedAgain = true
			_ = c.conn.write(again)
		}
	case m.status/100 == 2:
		c.awaitsKeepAlive = false
	default:
		c.fault(faultKeepAlive)
		c.switchKeepAlive()
		c.awaitsKeepAlive = false
	}
}

func (c *Client) answerRequest(request *message) {
	c.ended = c.ended || request.method == string(base.Teardown) || request.method == "REDIRECT"
	answer := "RTSP/1.0 200 OK\r\nCSeq: " + request.get("cseq") + "\r\n"
	if session := request.get("session"); session != "" {
		answer += "Session: " + session + "\r\n"
	}
	_ = c.conn.write([]byte(answer + "\r\n"))
}

func (c *Client) frame(channel uint8, payload []byte) {
	if c.playSent {
		if c.mediaSince.IsZero() {
			c.mediaSince = time.Now()
		}
		c.options.Handler.Frame(channel, payload)
	} else {
		c.fault(faultEarlyData)
	}
}

func (c *Client) fault(fault media.Fault) { c.options.Handler.Fault(fault) }
