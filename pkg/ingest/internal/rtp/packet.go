// Package rtp puts the packets of one RTP stream in order, and reads and writes the RTCP that goes with it.
//
// Parsing is hand-written because it must work in place, and must accept what libraries refuse:
// odd header extensions, and a sender report in front of a malformed SDES.
package rtp

import (
	"bytes"
	"encoding/binary"
)

const fixedHeaderBytes = 12

// Packet is a parsed RTP packet. Payload and Extension point into the bytes that were parsed.
type Packet struct {
	Payload     []byte
	Extension   []byte // with its profile and length; empty if there is none
	Timestamp   uint32
	SSRC        uint32
	Sequence    uint16
	PayloadType uint8
	Marker      bool
}

// Parse fills p from data and reports whether data is an RTP packet.
func (p *Packet) Parse(data []byte) bool {
	if len(data) < fixedHeaderBytes || data[0]>>6 != 2 {
		return false
	}
	start, end := fixedHeaderBytes+4*int(data[0]&15), len(data)
	extensionAt := start
	if data[0]&0x10 != 0 {
		if start+4 > end {
			return false
		}
		start += 4 + 4*int(binary.BigEndian.Uint16(data[start+2:]))
	}
	if data[0]&0x20 != 0 {
		end -= int(data[end-1])
	}
	if start > end {
		return false
	}
	p.Extension, p.Payload = data[extensionAt:start], data[start:end]
	p.Marker, p.PayloadType = data[1]&0x80 != 0, data[1]&0x7f
	p.Sequence = binary.BigEndian.Uint16(data[2:])
	p.Timestamp = binary.BigEndian.Uint32(data[4:])
	p.SSRC = binary.BigEndian.Uint32(data[8:])
	return true
}

// clone returns a copy that borrows nothing.
func (p *Packet) clone() Packet {
	kept := *p
	kept.Extension, kept.Payload = bytes.Clone(p.Extension), bytes.Clone(p.Payload)
	return kept
}

// size is the bytes that a clone holds.
func (p *Packet) size() int { return len(p.Extension) + len(p.Payload) }

// fingerprint tells a duplicate from another packet that reuses a sequence number. It is never 0.
func (p *Packet) fingerprint() uint32 {
	sum := p.Timestamp*31 + uint32(len(p.Payload))
	if n := len(p.Payload); n >= 8 {
		sum = (sum*31+binary.LittleEndian.Uint32(p.Payload))*31 + binary.LittleEndian.Uint32(p.Payload[n-4:])
	} else {
		for _, b := range p.Payload {
			sum = sum*31 + uint32(b)
		}
	}
	return sum<<1 | 1
}
