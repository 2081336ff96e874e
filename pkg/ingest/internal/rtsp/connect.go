package rtsp

import (
	"context"
	"crypto/tls"
	"errors"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
)

// identifyTimeout is short, because the next attempt to record waits for it.
const identifyTimeout = 2 * time.Second

func (c *Client) connect() (err error) {
	var stream netio.Stream
	if c.options.Tunnel {
		stream, err = c.openTunnel()
	} else {
		stream, err = c.dial(c.options.hostPort())
	}
	if err == nil {
		c.conn = &cameraConn{stream: stream, demuxer: demuxer{out: c}}
	}
	return err
}

// dial opens one connection, with TLS for rtsps.
func (c *Client) dial(address string) (netio.Stream, error) {
	stream, err := c.options.Dial(c.ctx, address)
	if err != nil {
		return nil, &StepError{StepConnect, err}
	}
	if !c.options.URL.IsSecure() {
		return stream, nil
	}
	ctx, cancel := context.WithTimeout(c.ctx, c.options.AnswerTimeout)
	defer cancel()
	config := c.options.TLS.Clone()
	config.ServerName = c.options.URL.bareHostname()
	if stream, err = netio.Secure(ctx, stream, config); err == nil {
		return stream, nil
	}
	_ = stream.Close()
	var notTLS tls.RecordHeaderError
	if errors.As(err, &notTLS) && protocolOf(notTLS.RecordHeader[:]) != "" {
		err = &PortError{Speaks: protocolOf(notTLS.RecordHeader[:])}
	} else if errors.Is(err, context.DeadlineExceeded) {
		err = &SilenceError{Waited: c.options.AnswerTimeout}
	}
	return nil, &StepError{StepTLS, err}
}

// protocolOf names the protocol whose answers begin like data, or returns "".
func protocolOf(data []byte) string {
	switch start := string(data[:min(len(data), 5)]); start {
	case "RTSP/":
		return ProtocolRTSP
	case "HTTP/":
		return ProtocolHTTP
	}
	return ""
}

// identifyPort returns a PortError in place of failed if the port speaks TLS where we spoke plain text, or the reverse. Most
// servers just hang up or wait when they are addressed in the wrong one, so it takes another connection to tell.
// That connection carries no path and no login.
func (c *Client) identifyPort(failed error) error {
	var step *StepError
	if !c.options.IdentifyPort || c.answered || !errors.As(failed, &step) {
		return failed
	}
	var silence *SilenceError
	var greet func(context.Context, netio.Stream) string
	switch {
	case step.Step == StepTLS && (IsClosed(failed) || errors.As(failed, &silence)):
		greet = greetInPlainText
	case step.Step != StepConnect && !c.options.URL.IsSecure() && IsClosed(failed):
		greet = greetInTLS
	default:
		return failed
	}
	stream, err := c.options.Dial(c.ctx, c.options.hostPort())
	if err != nil {
		return failed
	}
	defer func() { _ = stream.Close() }()
	ctx, cancel := context.WithTimeout(c.ctx, identifyTimeout)
	defer cancel()
	if protocol := greet(ctx, stream); protocol != "" {
		return &StepError{step.Step, &PortError{Speaks: protocol}}
	}
	return failed
}

func greetInPlainText(ctx context.Context, stream netio.Stream) (protocol string) {
	_, _ = stream.Write([]byte("OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n")) // a failure shows as no answer
	header, _, _ := readHead(ctx, stream)
	return protocolOf(header)
}

// greetInTLS needs only the server's first message. It trusts no certificate, so the handshake never completes.
func greetInTLS(ctx context.Context, stream netio.Stream) (protocol string) {
	answer := &firstByte{Stream: stream}
	_, _ = netio.Secure(ctx, answer, &tls.Config{ServerName: "camera.invalid"})
	const alertRecord, handshakeRecord = 21, 22
	if answer.value == alertRecord || answer.value == handshakeRecord {
		return ProtocolTLS
	}
	return ""
}

// firstByte notes how the peer's answer begins.
type firstByte struct {
	netio.Stream
	value byte
	read  bool
}

func (f *firstByte) Read(buffer []byte) (int, error) {
	n, err := f.Stream.Read(buffer)
	if n > 0 && !f.read {
		f.value, f.read = buffer[0], true
	}
	return n, err
}
