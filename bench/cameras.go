//go:build linux

package main

import (
	"bufio"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/textproto"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
)

// cameras is an RTSP server on which every path is a camera. It is written for the benchmark
// because a general server would run out of CPU long before the recorder does.
type cameras struct {
	clip     *clip
	listener net.Listener

	// meanLifetime, if set, is how long a camera sends before it hangs up.
	meanLifetime time.Duration

	silent   atomic.Bool
	pictures atomic.Int64
	worstLag atomic.Int64 // nanoseconds behind schedule
}

func startCameras(c *clip, meanLifetime time.Duration) (*cameras, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	server := &cameras{clip: c, listener: listener, meanLifetime: meanLifetime}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go (&viewer{cameras: server, conn: conn}).serve()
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

type viewer struct {
	*cameras
	conn         net.Conn
	video, audio sender
}

type sender struct {
	channel, payloadType uint8
	sequence             uint16
	udp                  *ipv4.PacketConn
}

func (v *viewer) serve() {
	defer func() { _ = v.conn.Close() }()
	reader := textproto.NewReader(bufio.NewReader(v.conn))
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
			text := v.describe()
			rest = fmt.Sprintf("Content-Type: application/sdp\r\nContent-Length: %d\r\n\r\n%s", len(text), text)
		case "SETUP":
			rest = "Transport: " + v.setUp(strings.Contains(target, "/audio "), header.Get("Transport")) + "\r\n\r\n"
		}
		_, err = fmt.Fprintf(v.conn, "RTSP/1.0 200 OK\r\nCSeq: %s\r\nSession: 1\r\n%s", header.Get("CSeq"), rest)
		if err != nil || method == "TEARDOWN" {
			return
		}
		if method == "PLAY" {
			go v.play()
		}
	}
}

func (v *viewer) describe() string {
	sets := v.clip.parameterSets
	return "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=bench\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=video 0 RTP/AVP 96\r\na=control:video\r\na=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1;sprop-parameter-sets=" +
		base64.StdEncoding.EncodeToString(sets[0]) + "," + base64.StdEncoding.EncodeToString(sets[1]) + "\r\n" +
		"m=audio 0 RTP/AVP 97\r\na=control:audio\r\na=rtpmap:97 mpeg4-generic/48000/1\r\n" +
		"a=fmtp:97 mode=AAC-hbr;config=1188;sizelength=13;indexlength=3;indexdeltalength=3\r\n"
}

func (v *viewer) setUp(isAudio bool, transport string) string {
	track := &v.video
	if track.payloadType = 96; isAudio {
		track = &v.audio
		track.payloadType = 97
	}
	if _, channels, ok := strings.Cut(transport, "interleaved="); ok {
		_, _ = fmt.Sscanf(channels, "%d", &track.channel)
		return transport
	}
	_, ports, _ := strings.Cut(transport, "client_port=")
	port, _, _ := strings.Cut(ports, "-")
	conn, err := net.Dial("udp4", "127.0.0.1:"+port)
	if err != nil {
		return transport
	}
	track.udp = ipv4.NewPacketConn(conn.(*net.UDPConn))
	// Reports come back to the sending socket, which drops them.
	return fmt.Sprintf("%s;server_port=%[2]d-%[2]d", transport, conn.LocalAddr().(*net.UDPAddr).Port)
}

func (v *viewer) play() {
	defer func() {
		for _, track := range []*sender{&v.video, &v.audio} {
			if track.udp != nil {
				_ = track.udp.Close()
			}
		}
		_ = v.conn.Close()
	}()
	// Real cameras are not in step with each other.
	start := time.Now().Add(rand.N(2 * time.Second))
	lifetime := time.Duration(rand.ExpFloat64() * float64(v.meanLifetime))
	for pictures, sounds := 0, 0; ; {
		pictureAt, soundAt := time.Duration(pictures)*frameInterval, time.Duration(sounds+1)*1024*time.Second/audioRate
		due := min(pictureAt, soundAt)
		time.Sleep(time.Until(start.Add(due)))
		if lag := int64(time.Since(start) - due); lag > v.worstLag.Load() {
			v.worstLag.Store(lag)
		}
		var err error
		switch {
		case v.meanLifetime > 0 && due > lifetime:
			return
		case v.silent.Load():
			return
		case due == pictureAt:
			if err = v.video.send(v.conn, v.clip.video[pictures%len(v.clip.video)], uint32(pictures*90000/framesPerSecond)); err == nil {
				v.pictures.Add(1)
			}
			pictures++
		default:
			err = v.audio.send(v.conn, v.clip.audio[sounds%len(v.clip.audio)], uint32(sounds*1024))
			sounds++
		}
		if err != nil {
			return
		}
	}
}

type scratch struct {
	data     []byte
	vectors  [][]byte
	messages []ipv4.Message
}

var scratches = sync.Pool{New: func() any { return &scratch{} }}

func (s *sender) send(conn io.Writer, packets [][]byte, timestamp uint32) error {
	b := scratches.Get().(*scratch)
	defer scratches.Put(b)
	b.data, b.vectors, b.messages = b.data[:0], b.vectors[:0], b.messages[:0]
	for i, packet := range packets {
		b.data = append(b.data, packet...)
		packet = b.data[len(b.data)-len(packet):]
		packet[0], packet[1], packet[4], packet[5], packet[15] = '$', s.channel, 0x80, s.payloadType, s.payloadType
		if i == len(packets)-1 {
			packet[5] |= 0x80
		}
		binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)-4))
		binary.BigEndian.PutUint16(packet[6:], s.sequence)
		binary.BigEndian.PutUint32(packet[8:], timestamp)
		s.sequence++
		b.vectors = append(b.vectors, packet[4:])
	}
	if s.udp == nil {
		_, err := conn.Write(b.data)
		return err
	}
	for i := range b.vectors {
		b.messages = append(b.messages, ipv4.Message{Buffers: b.vectors[i : i+1]})
	}
	for rest := b.messages; len(rest) > 0; {
		n, err := s.udp.WriteBatch(rest, 0)
		if err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}
