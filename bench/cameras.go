//go:build linux

package main

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"net"
	"net/textproto"
	"strings"
	"sync/atomic"

	"golang.org/x/net/ipv4"
)

// cameras is an RTSP server on which every path is a camera. It is written for the benchmark
// because a general server would run out of CPU long before the recorder does.
type cameras struct {
	behaviour
	clip     *clip
	listener net.Listener

	silent   atomic.Bool
	pictures atomic.Int64
	worstLag atomic.Int64 // nanoseconds behind schedule
}

func startCameras(c *clip, b behaviour) (*cameras, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	server := &cameras{behaviour: b, clip: c, listener: listener}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go (&session{cameras: server, conn: conn}).serve()
		}
	}()
	return server, nil
}

func (c *cameras) urls(n int) []string {
	urls := make([]string, n)
	for i := range urls {
		urls[i] = fmt.Sprintf("rtsp://%s/camera%d", c.listener.Addr(), i)
	}
	return urls
}

func (c *cameras) close() { _ = c.listener.Close() }

type session struct {
	*cameras
	conn         net.Conn
	video, audio track
}

func (s *session) serve() {
	defer func() { _ = s.conn.Close() }()
	reader := textproto.NewReader(bufio.NewReader(s.conn))
	for {
		if head, err := reader.R.Peek(4); err == nil && head[0] == '$' {
			_, _ = reader.R.Discard(4 + int(binary.BigEndian.Uint16(head[2:])))
			continue
		}
		line, _ := reader.ReadLine()
		header, err := reader.ReadMIMEHeader()
		if err != nil {
			return
		}
		method, target, _ := strings.Cut(line, " ")
		rest := "\r\n"
		switch method {
		case "DESCRIBE":
			text := s.describe()
			rest = fmt.Sprintf("Content-Type: application/sdp\r\nContent-Length: %d\r\n\r\n%s", len(text), text)
		case "SETUP":
			rest = "Transport: " + s.setUp(strings.Contains(target, "/audio "), header.Get("Transport")) + "\r\n\r\n"
		}
		_, err = fmt.Fprintf(s.conn, "RTSP/1.0 200 OK\r\nCSeq: %s\r\nSession: 1\r\n%s", header.Get("CSeq"), rest)
		if err != nil || method == "TEARDOWN" {
			return
		}
		if method == "PLAY" {
			go s.play()
		}
	}
}

func (s *session) describe() string {
	sets := s.clip.parameterSets
	return "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=bench\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=video 0 RTP/AVP 96\r\na=control:video\r\na=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1;sprop-parameter-sets=" +
		base64.StdEncoding.EncodeToString(sets[0]) + "," + base64.StdEncoding.EncodeToString(sets[1]) + "\r\n" +
		"m=audio 0 RTP/AVP 97\r\na=control:audio\r\na=rtpmap:97 mpeg4-generic/48000/1\r\n" +
		"a=fmtp:97 mode=AAC-hbr;config=1188;sizelength=13;indexlength=3;indexdeltalength=3\r\n"
}

func (s *session) setUp(isAudio bool, transport string) string {
	t := &s.video
	if t.payloadType = 96; isAudio {
		t = &s.audio
		t.payloadType = 97
	}
	if _, channels, ok := strings.Cut(transport, "interleaved="); ok {
		_, _ = fmt.Sscanf(channels, "%d", &t.channel)
		return transport
	}
	_, ports, _ := strings.Cut(transport, "client_port=")
	port, _, _ := strings.Cut(ports, "-")
	conn, err := net.Dial("udp4", "127.0.0.1:"+port)
	if err != nil {
		return transport
	}
	t.udp = ipv4.NewPacketConn(conn.(*net.UDPConn))
	// Reports come back to the sending socket, which drops them.
	return fmt.Sprintf("%s;server_port=%[2]d-%[2]d", transport, conn.LocalAddr().(*net.UDPAddr).Port)
}
