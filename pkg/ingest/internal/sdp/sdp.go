// Package sdp reads the few lines of a session description that recording needs.
//
// It is hand-written because strict parsers reject the whole description over a line that does not matter,
// and cameras get many of those wrong.
package sdp

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/recorder/recorder/pkg/depack"
)

// MaxBytes bounds a description. Real ones stay below 4 KiB.
const MaxBytes = 128 << 10

// Session is a parsed description.
type Session struct {
	Control  string
	Sections []*Section
}

// Section is one m= section.
type Section struct {
	Kind      string // "video", "audio" or anything else, in lower case
	Port      int
	Address   netip.Addr // from c=, if valid
	Control   string
	SendOnly  bool
	Encrypted bool // the profile is RTP/SAVP
	Formats   []Format

	// Crypto holds the values of the a=crypto lines. They contain keys and must never be shown.
	Crypto []string

	// Sources are the hosts that a=source-filter says a multicast group is sent from.
	Sources []netip.Addr

	// AdoptedParameters says that an fmtp line was used although its number or its place was wrong.
	AdoptedParameters bool
}

// Format is one payload type of a section.
type Format struct {
	PayloadType uint8
	depack.Format
}

// orphan is an fmtp line whose number matches no payload type of its section.
type orphan struct {
	section     *Section
	payloadType int
	parameters  map[string]string
}

type parser struct {
	session Session
	common  Section // what the lines before the first section say
	section *Section
	fmtps   []orphan
	sizes   []orphan // of pictures; a payload type of -1 stands for all of the section
}

// Parse never fails: it skips what it does not understand.
func Parse(text string) Session {
	var p parser
	text = strings.TrimPrefix(text, "\ufeff")
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' || r == 0 }) {
		kind, value, _ := strings.Cut(line, "=")
		value = strings.TrimSpace(value)
		switch strings.ToLower(strings.TrimSpace(kind)) {
		case "m":
			p.beginSection(strings.Fields(value))
		case "c":
			p.connection(strings.Fields(value))
		case "a":
			name, rest, _ := strings.Cut(value, ":")
			p.attribute(strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(rest))
		}
	}
	for _, section := range p.session.Sections {
		if section.Crypto == nil {
			section.Crypto = p.common.Crypto
		}
		if section.Sources == nil {
			section.Sources = p.common.Sources
		}
	}
	p.placeParameters()
	p.placeSizes()
	return p.session
}

func (p *parser) beginSection(words []string) {
	p.section = &Section{Address: p.common.Address}
	p.session.Sections = append(p.session.Sections, p.section)
	for i, word := range words {
		switch i {
		case 0:
			p.section.Kind = strings.ToLower(word)
		case 1:
			port, _, _ := strings.Cut(word, "/")
			p.section.Port = number(port, 65535)
		case 2:
			p.section.Encrypted = strings.Contains(strings.ToUpper(word), "SAVP")
		default:
			if n, ok := payloadType(word); ok && p.section.Find(n) == nil {
				p.section.Formats = append(p.section.Formats, Format{n, depack.StaticFormat(n)})
			}
		}
	}
}

func (p *parser) connection(words []string) {
	if len(words) == 0 {
		return
	}
	host, _, _ := strings.Cut(words[len(words)-1], "/")
	if strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	address, err := netip.ParseAddr(host)
	switch {
	case err != nil:
	case p.section == nil:
		p.common.Address = address
	default:
		p.section.Address = address
	}
}

func (p *parser) attribute(name, value string) {
	switch scope := cmp.Or(p.section, &p.common); name {
	case "crypto":
		scope.Crypto = append(scope.Crypto, value)
	case "source-filter":
		scope.Sources = append(scope.Sources, includedSources(strings.Fields(value))...)
	}
	if p.section == nil {
		if name == "control" {
			p.session.Control = value
		}
		return
	}
	first, rest := value, ""
	if i := strings.IndexAny(value, " \t"); i >= 0 {
		first, rest = value[:i], strings.TrimSpace(value[i:])
	}
	n, numbered := payloadType(first)
	switch {
	case name == "control":
		p.section.Control = value
	case name == "sendonly":
		p.section.SendOnly = true
	case name == "rtpmap" && numbered:
		p.rtpmap(n, rest)
	case name == "framesize" && numbered && rest != "":
		p.sizes = append(p.sizes, orphan{p.section, int(n), map[string]string{"x-dimensions": rest}})
	case name == "framesize" || name == "x-dimensions":
		p.sizes = append(p.sizes, orphan{p.section, -1, map[string]string{"x-dimensions": value}})
	case name == "fmtp" && numbered:
		p.fmtps = append(p.fmtps, orphan{p.section, int(n), parameters(rest)})
	case name == "fmtp":
		p.fmtps = append(p.fmtps, orphan{p.section, -1, parameters(value)})
	}
}

// includedSources reads "incl IN IP4 GROUP SOURCE..." (RFC 4570).
func includedSources(words []string) (sources []netip.Addr) {
	if len(words) < 5 || !strings.EqualFold(words[0], "incl") {
		return nil
	}
	for _, word := range words[4:] {
		if source, err := netip.ParseAddr(word); err == nil {
			sources = append(sources, source.WithZone(""))
		}
	}
	return sources
}

func (p *parser) rtpmap(n uint8, value string) {
	format := p.section.Find(n)
	if format == nil {
		p.section.Formats = append(p.section.Formats, Format{PayloadType: n})
		format = p.section.Find(n)
	}
	parts := append(strings.Split(value, "/"), "", "")
	format.Format = depack.Format{
		Name:      strings.ToUpper(strings.TrimSpace(parts[0])),
		ClockRate: number(parts[1], 10_000_000),
		Channels:  number(parts[2], 255),
	}
}

// placeParameters gives each fmtp line to its format. A line that fits none in its section goes to the format
// of that number in another section, or else to a format of its own section that has none.
func (p *parser) placeParameters() {
	var orphans []orphan
	for _, line := range p.fmtps {
		if format := line.section.findNumber(line.payloadType); format != nil {
			format.merge(line.parameters)
		} else {
			orphans = append(orphans, line)
		}
	}
	for _, line := range orphans[:min(len(orphans), 16)] {
		p.adopt(line)
	}
}

func (p *parser) placeSizes() {
	for _, line := range p.sizes {
		for i := range line.section.Formats {
			if format := &line.section.Formats[i]; line.payloadType < 0 || line.payloadType == int(format.PayloadType) {
				format.merge(line.parameters)
			}
		}
	}
}

func (p *parser) adopt(line orphan) {
	for _, section := range p.session.Sections {
		if format := section.findNumber(line.payloadType); format != nil && format.Parameters == nil {
			format.Parameters, section.AdoptedParameters = line.parameters, true
			return
		}
	}
	formats := line.section.Formats
	if i := slices.IndexFunc(formats, func(f Format) bool { return f.Parameters == nil && f.Name != "" }); i >= 0 {
		formats[i].Parameters, line.section.AdoptedParameters = line.parameters, true
	}
}

func (f *Format) merge(more map[string]string) {
	if f.Parameters == nil {
		f.Parameters = map[string]string{}
	}
	for name, value := range more {
		f.Parameters[name] = value
	}
}

// Find returns the section's format of a payload type, or nil.
func (s *Section) Find(payloadType uint8) *Format { return s.findNumber(int(payloadType)) }

func (s *Section) findNumber(n int) *Format {
	for i := range s.Formats {
		if int(s.Formats[i].PayloadType) == n {
			return &s.Formats[i]
		}
	}
	return nil
}

func parameters(text string) map[string]string {
	found := map[string]string{}
	text = strings.NewReplacer(", ", ",", " =", "=").Replace(text)
	for pair := range strings.SplitSeq(text, ";") {
		// Some cameras part their parameters with spaces alone, and some put a space behind the equals sign.
		words := strings.Fields(pair)
		for i, word := range words {
			name, value, isPair := strings.Cut(word, "=")
			if isPair && value == "" && i+1 < len(words) {
				value = words[i+1]
			}
			if isPair {
				found[strings.ToLower(name)] = strings.Trim(value, `"`)
			}
		}
	}
	return found
}

func payloadType(word string) (uint8, bool) {
	n, err := strconv.ParseUint(word, 10, 7)
	return uint8(n), err == nil
}

// number returns 0 for anything but a number from 0 to limit.
func number(word string, limit int) int {
	if n, err := strconv.Atoi(strings.TrimSpace(word)); err == nil && n >= 0 && n <= limit {
		return n
	}
	return 0
}
