//go:build linux

package main

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/net/ipv4"
)

// behaviour is how the cameras send. With the zero value each frame goes at once, when it is due, for ever.
type behaviour struct {
	// spread is the time over which the packets of a picture are sent.
	spread time.Duration

	// bunch is the least time between two writes.
	bunch time.Duration

	// meanLifetime is how long a camera sends before it hangs up.
	meanLifetime time.Duration
}

var deliveries = map[string]behaviour{
	"frames":  {},
	"paced":   {spread: frameInterval * 3 / 4},
	"bunched": {bunch: 3 * frameInterval},
}

// track is one stream of a session, and how far it has been sent.
type track struct {
	channel, payloadType uint8
	udp                  *ipv4.PacketConn

	sequence      uint16
	frame, packet int
}

func (s *session) play() {
	defer func() {
		for _, t := range []*track{&s.video, &s.audio} {
			if t.udp != nil {
				_ = t.udp.Close()
			}
		}
		_ = s.conn.Close()
	}()
	// Real cameras are not in step with each other.
	start := time.Now().Add(rand.N(2 * time.Second))
	lifetime := time.Duration(rand.ExpFloat64() * float64(s.meanLifetime))
	for due := time.Duration(0); ; due = max(min(s.videoDue(), s.audioDue()), due+s.bunch) {
		time.Sleep(time.Until(start.Add(due)))
		now := time.Since(start)
		if lag := int64(now - due); lag > s.worstLag.Load() {
			s.worstLag.Store(lag)
		}
		mustEnd := s.silent.Load() || s.meanLifetime > 0 && due > lifetime
		// A camera that is late catches up a little at a time, or the benchmark's own memory would give out.
		if mustEnd && s.video.packet == 0 || s.sendUntil(min(now, due+5*frameInterval)) != nil {
			return
		}
	}
}

func (s *session) picture() [][]byte { return s.clip.video[s.video.frame%len(s.clip.video)] }

func (s *session) videoDue() time.Duration {
	return time.Duration(s.video.frame)*frameInterval + s.spread*time.Duration(s.video.packet)/time.Duration(len(s.picture()))
}

func (s *session) audioDue() time.Duration {
	return time.Duration(s.audio.frame+1) * samplesPerSound * time.Second / audioRate
}

func (s *session) sendUntil(limit time.Duration) error {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	b.data = b.data[:0]
	before := s.video.frame
	for s.videoDue() <= limit {
		b.add(&s.video, s.picture(), uint32(s.video.frame*90000/framesPerSecond))
	}
	if err := b.sendDatagrams(&s.video); err != nil {
		return err
	}
	for s.audioDue() <= limit {
		b.add(&s.audio, s.clip.audio[s.audio.frame%len(s.clip.audio)], uint32(s.audio.frame*samplesPerSound))
	}
	if err := b.sendDatagrams(&s.audio); err != nil {
		return err
	}
	if err := b.sendInterleaved(s.conn); err != nil {
		return err
	}
	s.pictures.Add(int64(s.video.frame - before))
	return nil
}

// batch holds interleaved packets that are sent together.
type batch struct {
	data     []byte
	vectors  [][]byte
	messages []ipv4.Message
}

var batches = sync.Pool{New: func() any { return &batch{} }}

// add takes the track's next packet from its frame.
func (b *batch) add(t *track, frame [][]byte, timestamp uint32) {
	start := len(b.data)
	b.data = append(b.data, frame[t.packet]...)
	packet := b.data[start:]
	packet[0], packet[1], packet[4], packet[5], packet[15] = '$', t.channel, 0x80, t.payloadType, t.payloadType
	binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)-4))
	binary.BigEndian.PutUint16(packet[6:], t.sequence)
	binary.BigEndian.PutUint32(packet[8:], timestamp)
	if t.sequence, t.packet = t.sequence+1, t.packet+1; t.packet == len(frame) {
		packet[5] |= 0x80
		t.frame, t.packet = t.frame+1, 0
	}
}

func (b *batch) sendInterleaved(conn io.Writer) (err error) {
	if len(b.data) > 0 {
		_, err = conn.Write(b.data)
	}
	return err
}

// sendDatagrams empties the batch if the track goes over UDP.
func (b *batch) sendDatagrams(t *track) error {
	if t.udp == nil {
		return nil
	}
	b.vectors, b.messages = b.vectors[:0], b.messages[:0]
	for rest := b.data; len(rest) > 0; {
		end := 4 + int(binary.BigEndian.Uint16(rest[2:]))
		b.vectors, rest = append(b.vectors, rest[4:end]), rest[end:]
	}
	for i := range b.vectors {
		b.messages = append(b.messages, ipv4.Message{Buffers: b.vectors[i : i+1]})
	}
	b.data = b.data[:0]
	for rest := b.messages; len(rest) > 0; {
		n, err := t.udp.WriteBatch(rest, 0)
		if err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}
