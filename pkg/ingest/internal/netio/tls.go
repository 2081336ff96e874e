package netio

import (
	"context"
	"crypto/tls"
	"errors"
	"time"
)

// pollInterval is how soon a wait notices that its context has ended.
const pollInterval = 100 * time.Millisecond

// WaitContext waits a short while for something to read, unless ctx has ended.
func WaitContext(ctx context.Context, stream Stream) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	stream.Wait(time.Now().Add(pollInterval), false)
	return nil
}

// handshaking makes reads block during the TLS handshake, which crypto/tls cannot resume after ErrWouldBlock.
type handshaking struct {
	Stream
	ctx context.Context // nil once the handshake is over
}

func (h *handshaking) Read(buffer []byte) (int, error) {
	for {
		n, err := h.Stream.Read(buffer)
		if h.ctx == nil || !errors.Is(err, ErrWouldBlock) {
			return n, err
		}
		if err := WaitContext(h.ctx, h.Stream); err != nil {
			return 0, err
		}
	}
}

type tlsStream struct {
	*tls.Conn
	plain Stream
}

func (s tlsStream) Wait(deadline time.Time, batch bool) { s.plain.Wait(deadline, batch) }

// Close skips the closing alert, which can wait for seconds on a peer that does not read.
func (s tlsStream) Close() error { return s.plain.Close() }

// Secure runs a TLS handshake over plain. On failure plain stays open.
func Secure(ctx context.Context, plain Stream, config *tls.Config) (Stream, error) {
	under := &handshaking{plain, ctx}
	conn := tls.Client(under, config)
	err := conn.HandshakeContext(ctx)
	under.ctx = nil
	return tlsStream{conn, plain}, err
}
