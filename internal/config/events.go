package config

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	defaultBefore    = 10 * time.Second
	defaultAfter     = 20 * time.Second
	defaultONVIFPath = "/onvif/device_service"
)

var onvifPasswordKeys = []string{"onvif_password", "onvif_password_file", "onvif_password_env"}

func (l *loader) readEvents() Events {
	s := l.table("events")
	return Events{Before: s.duration("before", defaultBefore, 0, units.Day), After: s.duration("after", defaultAfter, 0, units.Day)}
}

// readONVIF takes each half of the login from its own key, or else from the address, or else from the camera's stream.
func (s *section) readONVIF(source ingest.Config) ONVIF {
	username, _ := s.text("onvif_username")
	var password string
	passwordKey := s.oneOf(onvifPasswordKeys...)
	if passwordKey != "" {
		password, _ = s.secret(passwordKey)
	}
	for _, key := range []string{"onvif_username", passwordKey} {
		if s.has(key) && !s.has("onvif") && !s.excused["onvif"] && !s.excused[key] {
			s.fail(key, `has no effect without onvif; add onvif = "http://camera.example", or remove it`)
		}
	}
	address := s.readONVIFAddress()
	if address == nil {
		return ONVIF{}
	}
	login := address.User
	address.User = nil
	passwordInAddress, _ := login.Password()
	stream, _ := ingest.ParseURL(source.URL) // an .sdp file has no login
	return ONVIF{
		URL:      address.String(),
		Username: cmp.Or(username, login.Username(), source.Username, stream.Username),
		Password: cmp.Or(password, passwordInAddress, source.Password, stream.Password),
	}
}

// isTLSOnlyForONVIF reports whether a camera has an https:// address for ONVIF, and a stream without TLS.
func (s *section) isTLSOnlyForONVIF(source ingest.Config) bool {
	begins := func(text, prefix string) bool {
		return strings.HasPrefix(strings.ToLower(strings.TrimSpace(text)), prefix)
	}
	return s.has("onvif") && begins(s.values["onvif"].text, "https://") && !begins(source.URL, "rtsps://")
}

func (s *section) readONVIFTrust(source ingest.Config) ingest.Config {
	if s.isTLSOnlyForONVIF(source) {
		source = ingest.Config{URL: "rtsps://camera.example"} // ingest checks these keys only for a stream with TLS
		s.readTLS(func(key string, change func(*ingest.Config)) { s.trySetting(&source, true, key, change) })
	}
	return ingest.Config{CAFile: source.CAFile, Fingerprint: source.Fingerprint, TLSMinVersion: source.TLSMinVersion}
}

// readONVIFAddress quotes nothing in its errors, since any part of a mistyped address may be a password.
func (s *section) readONVIFAddress() *url.URL {
	text, ok := s.word("onvif")
	if !ok {
		return nil
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	address, err := url.Parse(text)
	switch {
	case err == nil && address.Scheme != "http" && address.Scheme != "https":
		s.fail("onvif", `must begin with http:// or https://; it is the address of the camera's web server, as in "http://camera.example"`)
	case err != nil || address.Hostname() == "" || address.Port() != "" && (!isPort(address.Port()) || address.Port() == "0"):
		s.fail("onvif", `has no valid host and port; write it like "http://camera.example:8000", with any login in onvif_username and onvif_password`)
	case strings.ContainsAny(text, "?#") || strings.Contains(address.Path, "@"):
		s.fail("onvif", "cannot have ?, # or an @ after the host; give a login in onvif_username and onvif_password")
	default:
		if address.Host = strings.TrimSuffix(address.Host, ":"); address.Path == "" || address.Path == "/" {
			address.Path = defaultONVIFPath
		}
		return address
	}
	return nil
}

// quietRules covers the cameras of every shard, so that footage which a camera left behind as it moved keeps its rule.
func quietRules(cameras []Camera, events Events) map[string]storage.QuietRule {
	hasONVIF := map[string]bool{}
	for _, camera := range cameras {
		hasONVIF[camera.Name] = camera.ONVIF.URL != ""
	}
	var rules map[string]storage.QuietRule
	for _, camera := range cameras {
		if camera.QuietMaxAge == 0 {
			continue
		}
		if rules == nil {
			rules = map[string]storage.QuietRule{}
		}
		rules[camera.Name] = storage.QuietRule{
			MaxAge: camera.QuietMaxAge, Before: events.Before, After: events.After,
			EventsOf: camera.SubstreamOf, NeedsListening: hasONVIF[camera.MainName()],
		}
	}
	return rules
}
