package config

import (
	"crypto/x509"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
)

const defaultStallTimeout = 5 * time.Second

var audioCodecs = map[string]media.Codec{"ulaw": media.ULaw, "alaw": media.ALaw}

// audioCodecSynonyms maps other names of these codecs to ours. They are suggested, never accepted.
var audioCodecSynonyms = map[string]string{"pcmu": "ulaw", "mulaw": "ulaw", "g711u": "ulaw", "pcma": "alaw", "g711a": "alaw"}

// readSource adds the keys one at a time and has ingest validate each step, so that its objections get a line.
func (s *section) readSource() ingest.Config {
	source := ingest.Config{URL: s.readURL(), Transport: ingest.TCP, StallTimeout: defaultStallTimeout}
	usable := source.URL != ""
	set := func(key string, change func(*ingest.Config)) { s.trySetting(&source, usable, key, change) }
	set("url", func(*ingest.Config) {})
	usable = !s.excused["url"] && usable

	set("username", func(c *ingest.Config) { c.Username, _ = s.text("username") })
	if key := s.oneOf("password", "password_file", "password_env"); key != "" {
		set(key, func(c *ingest.Config) { c.Password, _ = s.secret(key) })
	}
	set("transport", func(c *ingest.Config) {
		c.Transport = ingest.Transport(s.choice("transport", string(c.Transport),
			string(ingest.TCP), string(ingest.UDP), string(ingest.Multicast), string(ingest.HTTP)))
	})
	set("multicast_interface", func(c *ingest.Config) { c.MulticastInterface, _ = s.word("multicast_interface") })
	set("stall_timeout", func(c *ingest.Config) {
		c.StallTimeout = s.duration("stall_timeout", c.StallTimeout, time.Second, time.Hour)
	})
	set("audio", func(c *ingest.Config) { c.NoAudio = !s.boolean("audio", true) })
	set("audio_codec", func(c *ingest.Config) { c.AudioCodec = audioCodecs[s.choice("audio_codec", "", "ulaw", "alaw")] })
	set("audio_rate", func(c *ingest.Config) { c.AudioRate = s.integer("audio_rate", 0, 4000, 96000) })
	if !s.isTLSOnlyForONVIF(source) {
		s.readTLS(set)
	}
	return source
}

// trySetting changes a source unless ingest objects. The key is read even if the source is not usable, so that its own mistakes show.
func (s *section) trySetting(source *ingest.Config, usable bool, key string, change func(*ingest.Config)) {
	next := *source
	change(&next)
	if !usable || s.excused[key] {
		return
	}
	if err := next.Validate(); err != nil {
		s.fail(key, "%v", err)
		return
	}
	*source = next
}

func (s *section) readTLS(set func(key string, change func(*ingest.Config))) {
	set("tls_ca_file", func(c *ingest.Config) { c.CAFile, _ = s.readAuthorities() })
	set("tls_fingerprint", func(c *ingest.Config) { c.Fingerprint, _ = s.word("tls_fingerprint") })
	set("tls_min_version", func(c *ingest.Config) { c.TLSMinVersion = s.choice("tls_min_version", "", "1.0", "1.1", "1.2", "1.3") })
}

func (s *section) readURL() string {
	address, ok := s.require("url", "rtsp://camera.example/stream1")
	if ok && !strings.Contains(address, "://") && strings.HasSuffix(strings.ToLower(address), ".sdp") {
		address, _ = s.absolute("url", address)
	}
	return address
}

func (s *section) readAuthorities() (path string, certificates []byte) {
	path, certificates = s.secretFile("tls_ca_file")
	if certificates != nil && !x509.NewCertPool().AppendCertsFromPEM(certificates) {
		s.failSecret("tls_ca_file", "the file holds no certificate; give one in PEM format, which begins with -----BEGIN CERTIFICATE-----")
	}
	return path, certificates
}
