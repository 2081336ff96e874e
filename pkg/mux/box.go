package mux

import (
	"encoding/binary"
	"hash/crc32"
	"math"
)

// All that the format adds to MP4 lies in free boxes, which every player skips:
// size, "free", a tag, a CRC-32C of the body, and the body.
const (
	tagHeader = "RHDR"
	tagSeal   = "REND"
	tagRecord = "RFRG"
	tagIndex  = "RIDX"
	tagFiller = "RGAP"

	boxHeaderSize    = 8
	taggedHeaderSize = 16
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

func beginTagged(dst []byte, tag string) []byte {
	return append(append(append(dst, "\x00\x00\x00\x00free"...), tag...), 0, 0, 0, 0)
}

// endTagged fills in the size and checksum of a whole box.
func endTagged(box []byte) []byte {
	binary.BigEndian.PutUint32(box, uint32(len(box)))
	binary.BigEndian.PutUint32(box[12:], checksum(box[taggedHeaderSize:]))
	return box
}

// taggedSize returns the size of the box that data begins with, or 0 if it does not bear the tag.
func taggedSize(data []byte, tag string) int64 {
	if len(data) < taggedHeaderSize || string(data[4:8]) != "free" || string(data[8:12]) != tag {
		return 0
	}
	if size := int64(binary.BigEndian.Uint32(data)); size >= taggedHeaderSize && size <= math.MaxInt32 {
		return size
	}
	return 0
}

// taggedBody returns the body of the box that data begins with, or nil unless it is whole and intact.
func taggedBody(data []byte, tag string) []byte {
	size := taggedSize(data, tag)
	if size == 0 || size > int64(len(data)) {
		return nil
	}
	if body := data[taggedHeaderSize:size]; checksum(body) == binary.BigEndian.Uint32(data[12:]) {
		return body
	}
	return nil
}

// filler returns the head of a box that hides size bytes. Its checksum covers the size, not the hidden bytes.
// It runs on in zeros over the tag of a record that it hides, where a reader would look first.
func filler(size int64) []byte {
	head := append(beginTagged(nil, tagFiller), make([]byte, min(size-taggedHeaderSize, recordOffset))...)
	binary.BigEndian.PutUint32(head, uint32(size))
	binary.BigEndian.PutUint32(head[12:], checksum(head[:4]))
	return head
}

func fillerSize(data []byte) int64 {
	if size := taggedSize(data, tagFiller); size != 0 && checksum(data[:4]) == binary.BigEndian.Uint32(data[12:]) {
		return size
	}
	return 0
}

func appendCounted(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

// fields reads a body. After a field that is short or out of range, bad is set and all fields are zero.
type fields struct {
	rest []byte
	bad  bool
}

func (f *fields) fail() { f.rest, f.bad = nil, true }

func (f *fields) bytes(size int) []byte {
	if size > len(f.rest) {
		f.fail()
		return nil
	}
	data := f.rest[:size:size]
	f.rest = f.rest[size:]
	return data
}

func (f *fields) counted() []byte { return f.bytes(int(f.varint(math.MaxInt32))) }

func (f *fields) fixed(size int) uint64 {
	var value uint64
	for _, b := range f.bytes(size) {
		value = value<<8 | uint64(b)
	}
	return value
}

// maxOffset is above any real offset or time in ticks, and leaves room to add to it.
const maxOffset = 1 << 52

func (f *fields) offset() int64 {
	value := f.fixed(8)
	if value > maxOffset {
		f.fail()
		return 0
	}
	return int64(value)
}

func (f *fields) varint(limit uint64) uint64 {
	value, size := binary.Uvarint(f.rest)
	if size <= 0 || value > limit {
		f.fail()
		return 0
	}
	f.rest = f.rest[size:]
	return value
}
