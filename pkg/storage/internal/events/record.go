package events

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"regexp"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

const (
	headerPrefix = "recorder events "
	header       = headerPrefix + "1\n"

	// A record is this byte, the size of its body in two bytes, the body, and a CRC-32C of all that.
	recordMark     = 0xE5
	frameBytes     = 1 + 2 + crc32.Size
	maxRecordBytes = 512

	maxMillis = math.MaxInt64 / 1_000_000 // so that a time fits as nanoseconds
	dayMillis = 24 * 60 * 60 * 1000
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type recordType byte

// The values are stored. A reader passes over those that it does not know.
const (
	typeEvent     recordType = 1 // the texts are kind, source and note
	typeListening recordType = 2
	typeDeleted   recordType = 3 // the events before it that lie within its times have lost their footage
	typeQuiet     recordType = 4 // footage that was deleted as quiet; the first text is why its segment had ended
	typeLost      recordType = 5 // events of this time could not be stored
	typeReason    recordType = 6 // the first text is why there is no footage from this time on
)

type texts [3]string

// record has its times in Unix milliseconds, and includes both.
type record struct {
	kind     recordType
	from, to int64
	texts    texts
}

func (r record) interval() catalog.Interval {
	return catalog.Interval{From: r.from * int64(time.Millisecond), To: r.to * int64(time.Millisecond)}
}

func (r record) append(data []byte) []byte {
	start := len(data)
	data = append(data, recordMark, 0, 0, byte(r.kind))
	data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(r.from)), uint64(r.to-r.from))
	for _, text := range r.texts {
		data = append(append(data, byte(len(text))), text...)
	}
	binary.BigEndian.PutUint16(data[start+1:], uint16(len(data)-start-3))
	return binary.BigEndian.AppendUint32(data, crc32.Checksum(data[start:], castagnoli))
}

// frameSize returns the size of the intact record that data begins with, or 0.
func frameSize(data []byte) int {
	if len(data) <= frameBytes || data[0] != recordMark {
		return 0
	}
	size := frameBytes + int(binary.BigEndian.Uint16(data[1:]))
	if size > min(len(data), maxRecordBytes) || crc32.Checksum(data[:size-crc32.Size], castagnoli) != binary.BigEndian.Uint32(data[size-crc32.Size:]) {
		return 0
	}
	return size
}

// parseBody takes its texts from known where it can, since few are different.
func parseBody(body []byte, known map[string]string) (r record, ok bool) {
	if len(body) == 0 {
		return r, false
	}
	r.kind, body = recordType(body[0]), body[1:]
	for _, field := range []*int64{&r.from, &r.to} {
		value, size := binary.Uvarint(body)
		if size <= 0 || value > maxMillis {
			return r, false
		}
		*field, body = int64(value), body[size:]
	}
	if r.to += r.from; r.to > maxMillis {
		return r, false
	}
	for i := range r.texts {
		if len(body) == 0 || int(body[0]) >= len(body) {
			return r, false
		}
		text := body[1:][:body[0]]
		if r.texts[i], ok = known[string(text)]; !ok {
			r.texts[i] = string(text)
			known[r.texts[i]] = r.texts[i]
		}
		body = body[1+len(text):]
	}
	return r, true
}

var errVersion = errors.New("the events were written by a newer release")

// parsed is the content of a file.
type parsed struct {
	records []record

	// end is where the last intact record ends. What follows is a write that was cut short, or is still under way.
	end int

	// hasHoles says that there are other bytes before that, where records may have been lost.
	hasHoles bool
}

func parse(data []byte) (p parsed, _ error) {
	if bytes.HasPrefix(data, []byte(header)) {
		p.end = len(header)
	} else if isOtherVersion(data) {
		return p, errVersion
	}
	const usualRecordBytes = 24
	known := map[string]string{}
	p.records = make([]record, 0, len(data)/usualRecordBytes)
	for at := p.end; at < len(data); {
		size := frameSize(data[at:])
		if size == 0 {
			at++
			continue
		}
		r, ok := parseBody(data[at+3:at+size-crc32.Size], known)
		if ok {
			p.records = append(p.records, r)
		}
		p.hasHoles = p.hasHoles || at != p.end || !ok && r.kind <= typeLost
		at += size
		p.end = at
	}
	return p, nil
}

var otherHeader = regexp.MustCompile(`^` + headerPrefix + `[0-9]+\n`)

func isOtherVersion(start []byte) bool {
	return otherHeader.Match(start) && !bytes.HasPrefix(start, []byte(header))
}
