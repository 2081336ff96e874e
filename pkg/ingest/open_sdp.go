package ingest

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
)

// openSDPFile listens where a description says that RTP is pushed to.
func (s *session) openSDPFile(context.Context) error {
	text, err := readSDPFile(s.config.URL)
	if err != nil {
		return err
	}
	chosen, _, err := s.choose(sdp.Parse(text), !s.config.NoAudio)
	if err != nil {
		return err
	}
	for i, choice := range chosen {
		t := s.newTrack(choice)
		if err := t.listenAsDescribed(); err == nil {
			s.add(t)
		} else if i == 0 {
			return err
		} else {
			s.Fault(faultAudioRefused)
			s.omitted.sound = "the sound is not recorded: " + err.Error()
		}
	}
	return nil
}

func readSDPFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", unreadable(path, err)
	}
	defer func() { _ = file.Close() }()
	decoded := transform.NewReader(file, unicode.BOMOverride(unicode.UTF8.NewDecoder()))
	text, err := io.ReadAll(io.LimitReader(decoded, sdp.MaxBytes+1))
	switch {
	case err != nil:
		return "", unreadable(path, err)
	case len(text) > sdp.MaxBytes:
		return "", failf(reasonProtocol, "%s is larger than %d KiB and cannot be a session description", path, sdp.MaxBytes>>10)
	}
	return string(text), nil
}

// unreadable redacts the path, which may be a camera's URL that lacks its rtsp://.
func unreadable(path string, err error) *failure {
	var withPath *os.PathError
	if errors.As(err, &withPath) {
		err = withPath.Err
	}
	return failf(reasonNotFound, "reading the .sdp file %s failed: %v", Redact(path), err)
}

func (t *track) listenAsDescribed() error {
	if t.lacksKey != nil {
		return t.lacksKey
	}
	if t.section.Port == 0 {
		return failf(reasonUnsupported, "the .sdp file's m=%s line names no port; put in the port that the sender pushes to", t.section.Kind)
	}
	// A file that names no address must not open a port to the whole network.
	address := t.section.Address
	if !address.IsValid() {
		address = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	port := uint16(t.section.Port)
	err := t.listen(address, [2]uint16{port, port + 1}, nil)
	if err == nil && address.IsMulticast() {
		t.udp.senders = t.section.Sources
	}
	return err
}
