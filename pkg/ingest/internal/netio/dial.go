package netio

import (
	"cmp"
	"context"
	"net"
	"time"
)

const (
	// A resolver gives a silent nameserver 5 s before it asks the next, and does so again for each search domain.
	lookupTimeout  = 30 * time.Second
	connectTimeout = 5 * time.Second

	// addressStagger is the head start that each of a host's addresses has on the next.
	addressStagger = 300 * time.Millisecond
)

// dialTCP looks the name up before it connects, because net.Dialer has one timeout for both.
func dialTCP(ctx context.Context, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	lookup, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	addresses, err := net.DefaultResolver.LookupIPAddr(lookup, host)
	if err != nil {
		return nil, err
	}
	return dialFirst(ctx, addresses, port)
}

// dialFirst returns the first connection that any of the addresses accepts, or else the first error.
func dialFirst(ctx context.Context, addresses []net.IPAddr, port string) (winner net.Conn, err error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	type attempt struct {
		conn net.Conn
		err  error
	}
	attempts := make(chan attempt)
	for i, address := range addresses {
		go func() {
			select {
			case <-time.After(time.Duration(i) * addressStagger):
			case <-ctx.Done():
			}
			conn, err := (&net.Dialer{}).DialContext(ctx, "tcp", net.JoinHostPort(address.String(), port))
			attempts <- attempt{conn, err}
		}()
	}
	for range addresses {
		switch done := <-attempts; {
		case done.err != nil:
			err = cmp.Or(err, done.err)
		case winner == nil:
			winner = done.conn
			cancel()
		default:
			_ = done.conn.Close()
		}
	}
	if winner != nil {
		return winner, nil
	}
	return nil, err
}
