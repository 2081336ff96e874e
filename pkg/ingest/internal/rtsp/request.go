package rtsp

import (
	"bytes"
	"maps"
	"strconv"

	"github.com/bluenviron/gortsplib/v4/pkg/base"
)

// dialogue is what the requests of one session share.
type dialogue struct {
	signer                signer
	sequence              int
	session, firstSession string
	request               request // the newest

	target    URL    // of the next request
	transport string // of the next SETUP
	setups    int

	playing         bool
	keepAliveMethod base.Method
	awaitsKeepAlive bool
	signedAgain     bool
}

type request struct {
	method base.Method
	target URL
	header base.Header
}

// prepare turns the request that gortsplib is about to write into the one that the camera gets.
func (c *Client) prepare(planned *base.Request) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	r := request{planned.Method, c.target, maps.Clone(planned.Header)}
	if c.setups > 0 && r.method != base.Setup {
		r.target = c.aggregate
	}
	switch {
	case r.method == base.Teardown:
		c.playing = false
	case c.playing:
		if c.awaitsKeepAlive {
			c.switchKeepAlive()
		}
		r.method, c.awaitsKeepAlive, c.signedAgain = c.keepAliveMethod, true, false
	case r.method == base.Setup:
		r.header["Transport"] = base.HeaderValue{c.transport}
	case r.method == base.Play:
		// This is how ffmpeg writes it. Some cameras accept "npt=0-" and then send nothing.
		r.header["Range"] = base.HeaderValue{"npt=0.000-"}
	}
	c.request = r
}

// numberAndSign returns the bytes of the newest request, with a new CSeq, the session and the login. We count CSeq ourselves,
// because we repeat some requests without gortsplib knowing.
func (c *Client) numberAndSign() []byte {
	header, target := c.request.header, c.request.target.inRequest()
	c.sequence++
	header["CSeq"] = base.HeaderValue{strconv.Itoa(c.sequence)}
	delete(header, "Session")
	if c.session != "" {
		header["Session"] = base.HeaderValue{c.session}
	}
	if signature := c.signer.authorization(string(c.request.method), target); signature != "" {
		header["Authorization"] = base.HeaderValue{signature}
	}
	// Without a URL the library writes an asterisk. With one, it would encode the path anew.
	data, _ := base.Request{Method: c.request.method, Header: header}.Marshal() // it has no failure
	return bytes.Replace(data, []byte("*"), []byte(target), 1)
}

// signAgain returns the newest request signed with the nonce of a 401, or nil if the 401 has no challenge that we can
// answer.
func (c *Client) signAgain(refusal *message) []byte {
	schemes := parseSchemes(refusal.header["www-authenticate"])
	if len(schemes) == 0 {
		return nil
	}
	c.signer.schemes, c.signer.count = schemes, 0
	return c.numberAndSign()
}

func (c *Client) switchKeepAlive() {
	if c.keepAliveMethod == base.Options {
		c.keepAliveMethod = base.GetParameter
	} else {
		c.keepAliveMethod = base.Options
	}
}

// returnToFirstSession reports whether the camera had changed the session id. Some cameras name a new one at each SETUP and
// know only the first.
func (c *Client) returnToFirstSession() bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	changed := c.session != c.firstSession
	c.session = c.firstSession
	return changed
}
