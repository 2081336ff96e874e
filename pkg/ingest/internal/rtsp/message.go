package rtsp

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The limits of a message. Together they fit the read buffer.
const (
	maxHeaderBytes = 32 << 10
	maxBodyBytes   = 128 << 10
)

// LimitError says that the camera sent more than any real one does.
type LimitError struct {
	What  string
	Limit int
}

func (e *LimitError) Error() string {
	return fmt.Sprintf("the camera sent %s of more than %d KiB", e.What, e.Limit>>10)
}

// message is a response, or a request from the camera.
type message struct {
	status int // 0 in a request
	method string
	isHTTP bool
	header map[string][]string // names in lower case
	body   []byte
}

func (m *message) get(name string) string {
	if values := m.header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

type verdict int

const (
	no verdict = iota
	undecided
	yes
)

var messageStarts = []string{
	"RTSP/1.", "RTSP/2.", "HTTP/1.", "OPTIONS ", "GET_PARAMETER ", "SET_PARAMETER ", "ANNOUNCE ", "REDIRECT ", "TEARDOWN ", "PLAY_NOTIFY ",
}

func startsMessage(data []byte) verdict {
	if len(data) > 0 && (data[0] < 'A' || data[0] > 'T') {
		return no
	}
	for _, start := range messageStarts {
		if n := min(len(data), len(start)); string(data[:n]) == start[:n] {
			if n < len(start) {
				return undecided
			}
			return yes
		}
	}
	return no
}

var statusLine = regexp.MustCompile(`^(RTSP|HTTP)/\d\.\d[ \t]+([1-9]\d\d)`)

// parseMessage returns the message at the start of data and its size. The size is 0 while the message is incomplete.
// Text that is no message after all gives a size and no message.
func parseMessage(data []byte) (*message, int, error) {
	if n := falseStart(data); n > 0 {
		return nil, n, nil
	}
	size, complete := headerSize(data)
	switch {
	case size > maxHeaderBytes:
		return nil, 0, &LimitError{"an RTSP header", maxHeaderBytes}
	case !complete:
		return nil, 0, nil
	}
	m := parseHeader(data[:size])
	if m.isHTTP {
		return m, size, nil // it ends the session, so its body does not matter
	}
	length, err := strconv.ParseUint(m.get("content-length"), 10, 64)
	if err != nil && bytes.HasPrefix(data[size:], []byte("v=0")) {
		length = uint64(len(data) - size) // a description without a length
	}
	switch {
	case length > maxBodyBytes:
		return nil, 0, &LimitError{"an RTSP body", maxBodyBytes}
	case len(data) < size+int(length):
		return nil, 0, nil
	}
	m.body = bytes.Clone(data[size : size+int(length)])
	return m, size + int(length), nil
}

func parseHeader(data []byte) *message {
	lines := strings.Split(string(data), "\n")
	m := &message{header: map[string][]string{}}
	if match := statusLine.FindStringSubmatch(lines[0]); match != nil {
		m.status, _ = strconv.Atoi(match[2])
		m.isHTTP = match[1] == "HTTP"
	} else {
		m.method, _, _ = strings.Cut(lines[0], " ")
	}
	m.readHeader(lines[1:])
	return m
}

// falseStart returns how many bytes to skip if data only looked like a message: its first line is complete, and is neither a
// status line nor a request line. Otherwise it returns 0.
func falseStart(data []byte) int {
	line, _, whole := bytes.Cut(data[:min(len(data), maxHeaderBytes)], []byte("\n"))
	if !whole || statusLine.Match(line) || bytes.Contains(line, []byte(" RTSP/")) {
		return 0
	}
	beforeFrame, _, _ := bytes.Cut(line, []byte("$"))
	return max(1, len(beforeFrame))
}

// headerSize finds the empty line. A frame in place of a header line ends the header too.
func headerSize(data []byte) (size int, complete bool) {
	for size <= maxHeaderBytes {
		end := bytes.IndexByte(data[size:], '\n')
		switch {
		case size > 0 && size < len(data) && data[size] == '$':
			return size, true
		case end < 0:
			return len(data), false
		case end == 0 || end == 1 && data[size] == '\r':
			return size + end + 1, true
		}
		size += end + 1
	}
	return size, false
}

func (m *message) readHeader(lines []string) {
	previous := ""
	var folded strings.Builder
	for _, line := range lines {
		// Values are sent back to the camera and must not be able to start a line of their own.
		line = blankControls(line)
		name, value, isField := strings.Cut(line, ":")
		if values := m.header[previous]; len(values) > 0 && strings.HasPrefix(line, " ") && (!isField || strings.Contains(name, "=")) {
			if folded.Len() == 0 {
				folded.WriteString(values[len(values)-1])
			}
			folded.WriteString(strings.TrimRight(line, " "))
			values[len(values)-1] = folded.String()
		} else if isField {
			folded.Reset()
			previous = strings.ToLower(strings.TrimSpace(name))
			m.header[previous] = append(m.header[previous], strings.TrimSpace(value))
		}
	}
}

// blankControls goes byte by byte, since a realm need not be UTF-8 and is signed as it came.
func blankControls(line string) string {
	blanked := []byte(line)
	for i, c := range blanked {
		if c < ' ' || c == 0x7f {
			blanked[i] = ' '
		}
	}
	return string(blanked)
}

// attributes splits a header such as Transport or Session at its semicolons. Names are in lower case.
func attributes(value string) map[string]string {
	found := map[string]string{}
	for part := range strings.SplitSeq(value, ";") {
		name, value, _ := strings.Cut(part, "=")
		found[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(value, ` "`)
	}
	return found
}
