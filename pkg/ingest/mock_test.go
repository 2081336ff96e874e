package ingest

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
)

const (
	sessionLines = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\n"
	videoSection = "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n" +
		"a=fmtp:96 packetization-mode=1;sprop-parameter-sets=Z0IACpZTBYmI,aMljiA==\r\na=control:video\r\n"
	audioSection = "m=audio 0 RTP/AVP 0\r\na=control:audio\r\n"
	frameTime    = 40 * time.Millisecond
)

// mock is a camera that behaves well until a test changes it. It sends numbered pictures and numbered runs of G.711.
type mock struct {
	description string
	wrap        func(net.Conn) net.Conn

	// answer may change a response. Its status "" means no response.
	answer func(c *mockConn, request request, response *response)
	// tick runs before the nth picture and its audio are sent. It returns false to hang up.
	tick func(c *mockConn, n int) bool

	mutex       sync.Mutex
	requests    []request
	dials       []dialled
	reports     int
	lastReport  []byte
	answers     int
	connections sync.WaitGroup
}

type dialled struct {
	address string
	at      time.Time
}

type request struct {
	method, uri string
	header      textproto.MIMEHeader
	at          time.Time
	connection  int
}

type response struct {
	status, body string
	header       map[string]string
	raw          string // sent in place of the rest
	hangUp       bool
}

type mockTrack struct {
	setUp, muted         bool
	channel, payloadType byte
	sequence             uint16
	ssrc, offset         uint32
	udp                  net.Conn
	seal                 func(packet []byte) []byte // may encrypt
}

type mockConn struct {
	net.Conn
	mock         *mock
	number       int // counts connections from 0
	inMemory     bool
	video, audio mockTrack
	audioBytes   int
	pictureBytes int

	// alter may change, drop or multiply the packets of one picture.
	alter func(packets [][]byte) [][]byte

	writeMutex sync.Mutex
	done       chan struct{}
}

func (m *mock) dial(_ context.Context, address string) (netio.Stream, error) {
	client, camera := newPipe()
	m.accept(camera, address)
	return client, nil
}

// listen serves on a real loopback port and returns its address.
func (m *mock) listen(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	m.connections.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			m.accept(conn, "")
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		m.connections.Wait()
	})
	return listener.Addr().String()
}

func (m *mock) accept(conn net.Conn, address string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	_, inMemory := conn.(*pipeEnd)
	if m.wrap != nil {
		conn = m.wrap(conn)
	}
	c := &mockConn{Conn: conn, mock: m, number: len(m.dials), inMemory: inMemory, audioBytes: 320, pictureBytes: 3000, done: make(chan struct{})}
	c.video, c.audio = mockTrack{payloadType: 96, ssrc: 0x1111, sequence: 100}, mockTrack{ssrc: 0x2222, sequence: 900}
	m.dials = append(m.dials, dialled{address, time.Now()})
	m.connections.Go(c.serve)
}

func (m *mock) sent(method string) (found []request) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, r := range m.requests {
		if r.method == method {
			found = append(found, r)
		}
	}
	return found
}

func (m *mock) note(change func()) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	change()
}

func (c *mockConn) write(data []byte) {
	c.writeMutex.Lock()
	defer c.writeMutex.Unlock()
	_, _ = c.Write(data)
}

func (c *mockConn) serve() {
	defer close(c.done)
	defer func() { _ = c.Close() }()
	reader := bufio.NewReader(c)
	for {
		head, err := reader.Peek(4)
		if err != nil {
			return
		}
		if head[0] == '$' {
			frame := make([]byte, 4+int(binary.BigEndian.Uint16(head[2:])))
			_, _ = io.ReadFull(reader, frame)
			c.mock.note(func() { c.mock.reports, c.mock.lastReport = c.mock.reports+1, frame[4:] })
			continue
		}
		text := textproto.NewReader(reader)
		line, _ := text.ReadLine()
		header, err := text.ReadMIMEHeader()
		words := strings.Fields(line)
		if err != nil || len(words) != 3 {
			return
		}
		if words[0] == "RTSP/1.0" {
			c.mock.note(func() { c.mock.answers++ })
		} else if !c.respond(request{words[0], words[1], header, time.Now(), c.number}) {
			return
		}
	}
}

func (c *mockConn) respond(r request) bool {
	c.mock.note(func() { c.mock.requests = append(c.mock.requests, r) })
	res := &response{status: "200 OK", header: map[string]string{"CSeq": r.header.Get("CSeq")}}
	switch r.method {
	case "OPTIONS":
		res.header["Public"] = "OPTIONS, DESCRIBE, SETUP, PLAY, GET_PARAMETER, TEARDOWN"
	case "DESCRIBE":
		res.header["Content-Type"], res.body = "application/sdp", c.mock.description
		if res.body == "" {
			res.body = sessionLines + videoSection + audioSection
		}
	case "SETUP":
		res.header["Session"], res.header["Transport"] = "4242;timeout=60", r.header.Get("Transport")
	}
	// Simulated time cannot wait for a real socket, so a camera in memory has no UDP.
	if c.inMemory && strings.Contains(r.header.Get("Transport"), "client_port") {
		res.status = "461 Unsupported Transport"
	}
	if c.mock.answer != nil {
		c.mock.answer(c, r, res)
	}
	accepted := strings.HasPrefix(res.status, "200")
	if r.method == "SETUP" && accepted {
		c.setUp(r, res.header["Transport"])
	}
	if res.raw == "" && res.status != "" {
		res.raw = "RTSP/1.0 " + res.status + "\r\n"
		for name, values := range res.header {
			for value := range strings.SplitSeq(values, "\n") {
				res.raw += name + ": " + value + "\r\n"
			}
		}
		res.raw += fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(res.body), res.body)
	}
	c.write([]byte(res.raw))
	if r.method == "PLAY" && accepted {
		c.mock.connections.Go(c.play)
	}
	return !res.hangUp
}

var (
	interleavedField = regexp.MustCompile(`interleaved=(\d+)`)
	portField        = regexp.MustCompile(`port=(\d+)`)
	destinationField = regexp.MustCompile(`destination=([\d.]+)`)
)

func (c *mockConn) setUp(r request, transport string) {
	track := &c.video
	if strings.HasSuffix(r.uri, "audio") {
		track = &c.audio
	}
	track.setUp = true
	if match := interleavedField.FindStringSubmatch(transport + ";" + r.header.Get("Transport")); match != nil {
		channel, _ := strconv.Atoi(match[1])
		track.channel = byte(channel)
	} else if match := portField.FindStringSubmatch(transport); match != nil {
		host := "127.0.0.1"
		if group := destinationField.FindStringSubmatch(transport); group != nil {
			host = group[1]
		}
		track.udp, _ = net.Dial("udp", net.JoinHostPort(host, match[1]))
	}
}

func (c *mockConn) play() {
	defer func() {
		for _, conn := range []net.Conn{c.video.udp, c.audio.udp, c} {
			if conn != nil {
				_ = conn.Close()
			}
		}
	}()
	start := time.Now()
	for n := 0; ; n++ {
		select {
		case <-c.done:
			return
		case <-time.After(time.Until(start.Add(time.Duration(n) * frameTime))):
		}
		if c.mock.tick != nil && !c.mock.tick(c, n) {
			return
		}
		packets := c.video.picture(n, c.pictureBytes)
		if c.alter != nil {
			packets = c.alter(packets)
		}
		c.send(&c.video, packets...)
		if n > 0 { // the sound of the 40 ms that have just passed
			c.send(&c.audio, c.audio.packet(uint32((n-1)*c.audioBytes), false, numbered(n-1, c.audioBytes)))
		}
	}
}

func (c *mockConn) send(track *mockTrack, packets ...[]byte) {
	var out []byte
	for _, packet := range packets {
		if track.seal != nil {
			packet = track.seal(packet)
		}
		switch {
		case !track.setUp || track.muted:
		case track.udp != nil:
			_, _ = track.udp.Write(packet)
		default:
			out = append(out, framed(track.channel, packet)...)
		}
	}
	c.write(out)
}

func framed(channel byte, packet []byte) []byte {
	return append([]byte{'$', channel, byte(len(packet) >> 8), byte(len(packet))}, packet...)
}

func numbered(n, size int) []byte {
	return append(fmt.Appendf(nil, "#%07d", n), bytes.Repeat([]byte{0x55}, size-8)...)
}

func (t *mockTrack) packet(ticks uint32, marker bool, payload []byte) []byte {
	header := []byte{0x80, t.payloadType}
	if marker {
		header[1] |= 0x80
	}
	header = binary.BigEndian.AppendUint16(header, t.sequence)
	header = binary.BigEndian.AppendUint32(header, t.offset+ticks)
	t.sequence++
	return append(binary.BigEndian.AppendUint32(header, t.ssrc), payload...)
}

// picture returns the FU-A packets of a picture. Every 25th is an IDR.
func (t *mockTrack) picture(n, size int) (packets [][]byte) {
	kind, slice := byte(1), append([]byte{0x9a, 0x80}, numbered(n, size)...)
	if n%25 == 0 {
		kind, slice[0] = 5, 0x88
	}
	for flags := byte(0x80); len(slice) > 0; flags = 0 {
		piece := slice[:min(len(slice), 1200)]
		if slice = slice[len(piece):]; len(slice) == 0 {
			flags |= 0x40
		}
		packets = append(packets, t.packet(uint32(n*3600), len(slice) == 0, append([]byte{0x7c, flags | kind}, piece...)))
	}
	return packets
}
