package ingest

import (
	"fmt"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
	"github.com/recorder/recorder/pkg/ingest/internal/srtp"
)

// needsSRTP reports whether a section must arrive encrypted. Inside TLS some cameras announce SRTP and then send plain RTP,
// and a key under the profile RTP/AVP is only an offer.
func (c Config) needsSRTP(section *sdp.Section) bool { return section.Encrypted && !c.isSecure() }

// newSRTP returns nil for a section that says nothing of encryption.
func (c Config) newSRTP(section *sdp.Section, handler srtp.Handler) *srtp.Session {
	if !section.Encrypted && len(section.Crypto) == 0 {
		return nil
	}
	return srtp.NewSession(section.Crypto, !c.needsSRTP(section), handler)
}

// lacksKey returns a failure if the section must arrive encrypted and cannot be decrypted.
func (c Config) lacksKey(section *sdp.Section) error {
	if c.needsSRTP(section) {
		if err := c.newSRTP(section, nil).Unusable(); err != nil {
			return undecryptable(section, err)
		}
	}
	return nil
}

func undecryptable(section *sdp.Section, why error) *failure {
	return &failure{
		reasonUnsupported,
		fmt.Sprintf("the %s is announced as SRTP and cannot be decrypted: %v; check the sender's SRTP settings, or switch SRTP off", section.Kind, why),
		why,
	}
}

// requestProfile sends SETUP under RTP/AVP or RTP/SAVP. A section that is announced as RTP/SAVP is asked for under the other if
// the first is refused, since cameras differ in which they expect.
func (s *session) requestProfile(t *track, wanted rtsp.Transport) (rtsp.Transport, error) {
	wanted.SRTP = s.config.needsSRTP(t.section)
	granted, err := s.client.Setup(t.section, wanted)
	if !t.section.Encrypted || !refusesTransport(err) {
		return granted, err
	}
	if why := t.srtp.Unusable(); why != nil {
		return granted, undecryptable(t.section, why)
	}
	wanted.SRTP = !wanted.SRTP
	return s.client.Setup(t.section, wanted)
}

// decryptionProblem returns nil unless the packets that now arrive cannot be decrypted.
func (t *track) decryptionProblem() *failure {
	if t.srtp == nil || t.srtp.Problem() == nil {
		return nil
	}
	return undecryptable(t.section, t.srtp.Problem())
}

// watchArrivals runs the watchdog, and knows two causes that it cannot see: packets that are not decrypted, and packets from
// the wrong host.
func (s *session) watchArrivals() error {
	lead := s.lead()
	problem := lead.decryptionProblem()
	if lead.srtp != nil && lead.srtp.Undecided() && lead.arrivals > 0 {
		if problem != nil {
			return problem
		}
		if s.now-lead.sealedAt <= s.config.StallTimeout {
			return nil // a slow stream takes a while to show whether it is encrypted
		}
	}
	err := s.watch()
	switch {
	case err == nil:
	case problem != nil:
		return problem
	case !s.heardLead() && lead.udp != nil && lead.udp.stranger.IsValid():
		return failf(reasonStalled, "datagrams arrive only from %s, which is not the camera's address or a source that it names; use the transport \"tcp\"",
			lead.udp.stranger)
	}
	return err
}
