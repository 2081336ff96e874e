package ingest

import (
	"cmp"
	"context"
	"errors"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

var (
	faultAudioRefused = media.Fault{Kind: "audio_refused", Text: "the audio could not be set up; video is recorded alone"}
	faultChannels     = media.Fault{Kind: "transport_overridden", Text: "the camera chose other channels or another transport than asked for and was followed"}
)

func (s *session) openRTSP(ctx context.Context) error {
	address, login, err := rtsp.ParseURL(s.config.URL)
	if err != nil {
		return err
	}
	s.credentials.Login = rtsp.Login{Username: cmp.Or(s.config.Username, login.Username), Password: cmp.Or(s.config.Password, login.Password)}
	tlsConfig, err := s.config.TLSConfig()
	if err != nil {
		return &failure{reasonCertificate, err.Error(), err}
	}
	s.client, err = rtsp.Describe(ctx, rtsp.Options{
		URL: address, Credentials: s.credentials, TLS: tlsConfig, Dial: s.dial, Handler: s,
		Tunnel: s.config.Transport == HTTP, AnswerTimeout: s.strategy.answerTimeout(), IdentifyPort: !s.strategy.described,
	})
	if err != nil {
		return err
	}
	chosen, rest, err := s.choose(s.client.Description, !s.config.NoAudio && s.strategy.audio.wantsAudio())
	if err != nil {
		return err
	}
	if s.skippedSections = len(rest) > 0; s.strategy.transport.everySection {
		chosen = append(chosen, rest...)
	}
	for i, choice := range chosen {
		s.askedForAudio = s.askedForAudio || i > 0 && len(choice.formats) > 0
		err := s.setUp(s.newTrack(choice))
		if err != nil && (i == 0 || !leavesSessionAlive(err)) {
			return err
		}
		if err != nil && len(choice.formats) > 0 {
			s.Fault(faultAudioRefused)
			if !isLoudspeaker(choice.section, s.client.Description) {
				s.omitted.sound = whySoundIsRefused(err)
			}
		}
	}
	return s.client.Play()
}

func whySoundIsRefused(err error) string {
	var local *failure
	if errors.As(err, &local) {
		return "the sound is not recorded: " + local.text
	}
	return soundRefused
}

func leavesSessionAlive(err error) bool {
	var status *rtsp.StatusError
	var local *failure
	return errors.As(err, &status) || errors.As(err, &local)
}

func (s *session) setUp(t *track) (err error) {
	if t.lacksKey != nil {
		return t.lacksKey
	}
	local, remote := s.client.Addresses()
	first := uint8(2 * len(s.tracks))
	wanted := rtsp.Transport{Kind: rtsp.Interleaved, Channels: [2]uint8{first, first + 1}}
	switch s.strategy.transport.current {
	case Multicast:
		wanted.Kind, wanted.Group = rtsp.Multicast, t.section.Address
		wanted.Ports = [2]uint16{uint16(t.section.Port), uint16(t.section.Port + 1)}
	case UDP:
		if err := t.listenOnPair(local); err != nil {
			return err
		}
		wanted.Kind, wanted.ClientPorts = rtsp.Unicast, [2]uint16{t.udp.media.Port(), t.udp.control.Port()}
	}
	granted, err := s.requestProfile(t, wanted)
	if t.udp != nil && (err != nil || granted.Kind != rtsp.Unicast) {
		t.udp.close()
		t.udp = nil
	}
	if err != nil {
		return err
	}
	if granted.Contradicted && len(s.tracks) == 0 {
		if s.contradicted = true; !s.strategy.transport.fixed && !s.strategy.transport.playDespiteAnswer {
			return errContradicted
		}
	}
	if granted.Kind != wanted.Kind || granted.Channels != wanted.Channels {
		s.Fault(faultChannels)
	}
	t.channels, t.receiver.PromisedSSRC = granted.Channels, granted.SSRC
	switch granted.Kind {
	case rtsp.Unicast:
		t.udp.pairWith(remote, granted)
		t.sendReport(s.client) // opens the way back for RTCP
	case rtsp.Multicast:
		if err := t.join(local, remote, granted); err != nil {
			return err
		}
	}
	s.add(t)
	return nil
}
