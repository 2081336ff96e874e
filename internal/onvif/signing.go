package onvif

import (
	"cmp"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/icholy/digest"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

// way is how a request is signed: one of the constants, or the name of a digest's algorithm. Two are never sent together.
type way string

const (
	unsigned way = ""
	token    way = "UsernameToken"
	basic    way = "Basic"
	md5      way = "MD5"
)

// offer is one of a device's HTTP challenges.
type offer struct {
	way       way
	challenge *digest.Challenge // nil for Basic
	uses      int
}

var (
	challengeStart = regexp.MustCompile(`(?i)(?:^|,)\s*(digest|basic)(?:\s|$)`)
	challengeKey   = regexp.MustCompile(`(?i)\b(realm|nonce|algorithm|stale|opaque|qop)\s*=\s*`)
)

// parseOffers reads challenges, of which one header may hold several. MD5 leads, since devices offer SHA-256 without taking it.
func parseOffers(headers []string) (offers []offer) {
	for _, header := range headers {
		starts := append(challengeStart.FindAllStringSubmatchIndex(header, 8), []int{len(header)})
		for i, start := range starts[:len(starts)-1] {
			if strings.EqualFold(header[start[2]:start[3]], "basic") {
				offers = append(offers, offer{way: basic})
			} else if challenge := parseDigest(header[start[3]:starts[i+1][0]]); challenge != nil {
				offers = append(offers, offer{way: cmp.Or(way(strings.ToUpper(challenge.Algorithm)), md5), challenge: challenge})
			}
		}
	}
	if i := slices.IndexFunc(offers, func(o offer) bool { return o.way == md5 }); i > 0 {
		offers[0], offers[i] = offers[i], offers[0]
	}
	return offers
}

func parseDigest(parameters string) *digest.Challenge {
	parameters = challengeKey.ReplaceAllStringFunc(strings.Trim(parameters, " ,;"), func(key string) string {
		return strings.ToLower(strings.ReplaceAll(key, " ", ""))
	})
	challenge, err := digest.ParseChallenge(digest.Prefix + parameters)
	if err != nil {
		return nil
	}
	challenge.QOP = strings.Fields(strings.ToLower(strings.Join(challenge.QOP, " ")))
	if !digest.CanDigest(challenge) {
		return nil
	}
	return challenge
}

// offer returns an empty one for a way that the device does not offer.
func (l *login) offer(w way) *offer {
	if i := slices.IndexFunc(l.offers, func(o offer) bool { return o.way == w }); i >= 0 {
		return &l.offers[i]
	}
	return &offer{}
}

func (l *login) authorize(request *http.Request, w way) {
	if w == basic {
		request.SetBasicAuth(l.username, l.password)
	}
	o := l.offer(w)
	if o.challenge == nil {
		return
	}
	o.uses++
	signed, err := digest.Digest(o.challenge, digest.Options{
		Method: request.Method, URI: request.URL.RequestURI(), GetBody: request.GetBody, Count: o.uses, Username: l.username, Password: l.password,
	})
	if err == nil { // only what can be signed is listed
		request.Header.Set("Authorization", signed.String())
	}
}

// securityHeader returns a UsernameToken, or nothing for any other way. now is by the device's clock.
func (l *login) securityHeader(w way, now time.Time) string {
	if w != token {
		return ""
	}
	const wss = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
	nonce, created := randomBytes(16), formatTime(now)
	sum := sha1.Sum(slices.Concat(nonce, []byte(created), []byte(l.password)))
	return fmt.Sprintf(`<wsse:Security xmlns:wsse="%[1]swssecurity-secext-1.0.xsd" xmlns:wsu="%[1]swssecurity-utility-1.0.xsd">`+
		`<wsse:UsernameToken><wsse:Username>%[2]s</wsse:Username>`+
		`<wsse:Password Type="%[1]susername-token-profile-1.0#PasswordDigest">%[3]s</wsse:Password>`+
		`<wsse:Nonce EncodingType="%[1]ssoap-message-security-1.0#Base64Binary">%[4]s</wsse:Nonce>`+
		`<wsu:Created>%[5]s</wsu:Created></wsse:UsernameToken></wsse:Security>`,
		wss, xmltree.Escape(l.username), base64.StdEncoding.EncodeToString(sum[:]), base64.StdEncoding.EncodeToString(nonce), created)
}
