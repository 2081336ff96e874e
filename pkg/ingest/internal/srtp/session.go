package srtp

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	pionrtp "github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/recorder/recorder/pkg/media"
)

const (
	// Packets that no key opens are held while the reason is searched for, in rounds. A round runs each time their number has
	// doubled, and goes eight times as deep as the one before. So the usual cases are quick, and a wrong key has a bounded cost.
	searchRounds     = 5
	firstSearchDepth = 64 // the last is 262144 wraps, over a year of a 4 Mbit/s stream
	// Each try reads a whole packet, so one that is larger than Ethernet's gets fewer.
	usualPacketBytes = 1500

	// While some packets do open, the others are strays and are not worth a search.
	quietBeforeSearch = 500 * time.Millisecond
	maxHeldBytes      = 4 << 20
	// packetOverheadBytes makes empty packets count against the limit too.
	packetOverheadBytes = 64
)

var (
	faultRejected = media.Fault{Kind: "srtp_rejected", Text: "a packet failed SRTP's authentication and was skipped"}
	faultPlain    = media.Fault{Kind: "srtp_not_used", Text: "the camera announces SRTP and sends plain RTP, which is recorded"}

	errWrongKey = errors.New("its packets fail authentication with the key that was announced")
	errPlain    = errors.New("its packets arrive unencrypted")
)

// Handler takes what a Session delivers.
type Handler interface {
	// Decrypted takes a plain RTP packet, which is borrowed.
	Decrypted(packet []byte)

	Fault(fault media.Fault)
}

type mode int

const (
	undecided mode = iota
	encrypted
	plain
)

// keyed is an offer with its state for each direction.
type keyed struct {
	offer
	in, out *srtp.Context
}

// Session delivers a packet only if it has passed authentication, or if the stream has proved to be no ciphertext.
type Session struct {
	handler    Handler
	allowPlain bool
	offers     []keyed // the one that last worked is first
	unusable   error   // why there are none

	mode     mode
	openedAt time.Duration
	problem  error

	held      [][]byte
	heldBytes int
	rounds    int

	header pionrtp.Header
	buffer []byte
}

// NewSession takes the values of a=crypto lines. With allowPlain, a camera that does not encrypt after all is followed.
func NewSession(lines []string, allowPlain bool, handler Handler) *Session {
	s := &Session{handler: handler, allowPlain: allowPlain}
	var firstErr error
	for _, line := range lines[:min(len(lines), maxLines)] {
		var k keyed
		var err error
		if k.offer, err = parseOffer(line); err == nil {
			k.in, err = k.newContext()
		}
		if firstErr = cmp.Or(firstErr, err); err == nil {
			k.out, _ = k.newContext() // it has just worked
			s.offers = append(s.offers, k)
		}
	}
	if len(s.offers) == 0 {
		s.unusable = cmp.Or(firstErr, errNoKey)
	}
	return s
}

// Unusable says why the description gives no key that can be used, or is nil.
func (s *Session) Unusable() error { return s.unusable }

// Problem says why the packets that now arrive are not delivered, or is nil.
func (s *Session) Problem() error { return s.problem }

// Undecided reports whether no packet has been delivered yet.
func (s *Session) Undecided() bool { return s.mode == undecided }

// Push takes an RTP packet as it came from the network. now is on any monotonic clock.
func (s *Session) Push(packet []byte, now time.Duration) {
	if s.mode == plain {
		s.handler.Decrypted(packet)
		return
	}
	if s.deliver(packet) {
		s.mode, s.openedAt, s.problem, s.rounds = encrypted, now, nil, 0
		s.release(nil)
		return
	}
	if s.problem != nil || s.heldBytes > maxHeldBytes && !s.isQuiet(now) {
		s.handler.Fault(faultRejected)
		return
	}
	s.held, s.heldBytes = append(s.held, bytes.Clone(packet)), s.heldBytes+len(packet)+packetOverheadBytes
	switch {
	case s.mode == undecided && looksPlain(s.held):
		s.followPlain()
	case len(s.held) >= 2<<s.rounds && s.isQuiet(now):
		s.search(now)
	}
}

func (s *Session) isQuiet(now time.Duration) bool {
	return s.mode == undecided || now-s.openedAt >= quietBeforeSearch
}

// deliver reports whether any key opens the packet.
func (s *Session) deliver(packet []byte) bool {
	for i := range s.offers {
		if opened, ok := s.open(s.offers[i].in, packet); ok {
			s.offers[0], s.offers[i] = s.offers[i], s.offers[0]
			s.handler.Decrypted(opened)
			return true
		}
	}
	return false
}

// open does not decrypt in place, since a failed try must leave the packet for the next.
func (s *Session) open(context *srtp.Context, packet []byte) ([]byte, bool) {
	s.buffer = slices.Grow(s.buffer[:0], len(packet))
	opened, err := context.DecryptRTP(s.buffer, packet, &s.header)
	return opened, err == nil
}

// release empties the held packets. Those that deliver does not take, or all if it is nil, are counted as rejected.
func (s *Session) release(deliver func([]byte) bool) {
	for _, packet := range s.held {
		if deliver == nil || !deliver(packet) {
			s.handler.Fault(faultRejected)
		}
	}
	s.held, s.heldBytes = nil, 0
}

func (s *Session) followPlain() {
	if !s.allowPlain {
		s.giveUp(errPlain)
		return
	}
	s.mode = plain
	s.handler.Fault(faultPlain)
	s.release(func(packet []byte) bool { s.handler.Decrypted(packet); return true })
}

func (s *Session) giveUp(problem error) {
	s.problem = problem
	s.release(nil)
}

// search looks for the number of times that the sequence number has wrapped. It is part of what is authenticated and is never
// sent, so one who joins a running stream has to try each.
func (s *Session) search(now time.Duration) {
	earlier, later := s.held[len(s.held)-2], s.held[len(s.held)-1]
	depth := searchDepth(s.rounds, len(s.offers), len(earlier))
	for _, k := range s.offers {
		if wraps, ok := s.findWraps(k.offer, earlier, later, depth); ok {
			k.in.SetROC(ssrcOf(earlier), wraps)
			s.open(k.in, earlier) // tells the context which packet the count is for
			s.mode, s.openedAt, s.rounds = encrypted, now, 0
			s.release(s.deliver)
			return
		}
	}
	if s.rounds++; s.rounds == searchRounds {
		s.giveUp(cmp.Or(s.unusable, errWrongKey))
	}
}

func searchDepth(round, offers, packetBytes int) uint32 {
	shares := max(offers, 1) * (1 + packetBytes/usualPacketBytes)
	return uint32(max(firstSearchDepth<<(3*round)/shares, 1))
}

// findWraps needs two packets to agree, because among so many tries a 32-bit tag may fit one by chance.
func (s *Session) findWraps(o offer, earlier, later []byte, depth uint32) (uint32, bool) {
	context, err := o.newContext()
	if err != nil || len(earlier) < rtpHeaderBytes || bytes.Equal(earlier, later) {
		return 0, false
	}
	for wraps := range depth {
		context.SetROC(ssrcOf(earlier), wraps)
		if _, ok := s.open(context, earlier); ok {
			_, ok = s.open(context, later)
			return wraps, ok
		}
	}
	return 0, false
}

const rtpHeaderBytes = 12

func ssrcOf(packet []byte) uint32 { return binary.BigEndian.Uint32(packet[8:]) }

// OpenControl returns the plain form of an RTCP packet, borrowed until the next call of a method, or nil.
func (s *Session) OpenControl(packet []byte) []byte {
	switch s.mode {
	case plain:
		return packet
	case encrypted:
		opened, err := s.offers[0].in.DecryptRTCP(s.buffer[:0], packet, nil)
		if err == nil {
			return opened
		}
		s.handler.Fault(faultRejected)
	}
	return nil
}

// SealControl returns an RTCP packet in the form that the camera expects. RTSP has no way to give the camera a key of ours,
// so the camera's is used. The packet's SSRC must therefore be used by no other Session.
func (s *Session) SealControl(packet []byte) ([]byte, error) {
	switch {
	case s.mode == plain, s.mode == undecided && s.allowPlain:
		return packet, nil
	case s.unusable != nil:
		return nil, s.unusable
	}
	return s.offers[0].out.EncryptRTCP(nil, packet, nil)
}
