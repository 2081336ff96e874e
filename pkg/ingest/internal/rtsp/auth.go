package rtsp

import (
	"cmp"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/icholy/digest"
	"golang.org/x/text/encoding/charmap"
)

// Credentials outlive connections. They remember which way of signing a camera takes, and how often it has refused,
// because cameras lock an account after a few wrong tries.
type Credentials struct {
	Login

	// Refusals counts the refused logins since the last accepted one.
	Refusals int

	choice int  // among the camera's schemes
	proven bool // the choice was accepted once
}

// scheme is one way to answer a camera's challenges.
type scheme struct {
	challenge *digest.Challenge // nil for Basic

	// omitAlgorithm is for TP-Link models that refuse an answer which repeats their own algorithm=MD5.
	omitAlgorithm bool
}

var (
	schemeStart  = regexp.MustCompile(`(?i)(^|,)\s*(digest|basic)(\s|$)`)
	challengeKey = regexp.MustCompile(`(?i)\b(realm|nonce|algorithm|stale|opaque|qop|userhash)\s*=\s*`)
)

// parseSchemes lists the ways to answer, the likeliest first. MD5 leads since it is what cameras' own clients use.
func parseSchemes(headers []string) []scheme {
	var schemes []scheme
	for _, header := range headers {
		starts := append(schemeStart.FindAllStringSubmatchIndex(header, 8), []int{len(header)})
		for i, start := range starts[:len(starts)-1] {
			if strings.EqualFold(header[start[4]:start[5]], "basic") {
				schemes = append(schemes, scheme{})
			} else {
				schemes = append(schemes, digestSchemes(header[start[5]:starts[i+1][0]])...)
			}
		}
	}
	slices.SortStableFunc(schemes, func(a, b scheme) int { return cmp.Compare(a.rank(), b.rank()) })
	return schemes
}

func digestSchemes(parameters string) []scheme {
	parameters = challengeKey.ReplaceAllStringFunc(strings.Trim(parameters, " ,;"), func(key string) string {
		return strings.ToLower(strings.ReplaceAll(key, " ", ""))
	})
	challenge, err := parseChallenge(parameters)
	if err != nil {
		return nil
	}
	for i, qop := range challenge.QOP {
		challenge.QOP[i] = strings.ToLower(strings.TrimSpace(qop))
	}
	challenge.QOP = slices.DeleteFunc(challenge.QOP, func(qop string) bool { return qop == "" })
	s := scheme{challenge: challenge}
	if plain, _ := s.withoutSession(); !digest.CanDigest(plain) {
		return nil
	}
	if strings.EqualFold(challenge.Algorithm, "MD5") {
		return []scheme{s, {challenge, true}}
	}
	return []scheme{s}
}

// parseChallenge keeps the bytes of a realm that is not UTF-8. The library reads characters and would replace those bytes, so
// it is given one character for each byte.
func parseChallenge(parameters string) (*digest.Challenge, error) {
	widened, _ := charmap.ISO8859_1.NewDecoder().String(parameters) // every byte is a character
	challenge, err := digest.ParseChallenge(digest.Prefix + widened)
	if err != nil {
		return nil, err
	}
	for _, value := range []*string{&challenge.Realm, &challenge.Nonce, &challenge.Opaque} {
		*value, _ = charmap.ISO8859_1.NewEncoder().String(*value)
	}
	return challenge, nil
}

func (s scheme) rank() int {
	switch {
	case s.challenge == nil:
		return 3
	case s.omitAlgorithm:
		return 2
	case s.challenge.Algorithm == "" || strings.EqualFold(s.challenge.Algorithm, "MD5"):
		return 0
	}
	return 1
}

// withoutSession returns the challenge as the digest library understands it, which knows no -sess algorithms.
func (s scheme) withoutSession() (plain *digest.Challenge, perSession bool) {
	copied := *s.challenge
	switch algorithm := strings.ToUpper(copied.Algorithm); algorithm {
	case "MD5-SESS", "SHA-256-SESS":
		copied.Algorithm, perSession = strings.TrimSuffix(algorithm, "-SESS"), true
	}
	return &copied, perSession
}

func (s scheme) sign(login Login, method, uri string, count int) (string, error) {
	if s.challenge == nil {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(login.Username+":"+login.Password)), nil
	}
	options := digest.Options{Method: method, URI: uri, Count: count, Username: login.Username, Password: login.Password}
	plain, perSession := s.withoutSession()
	if perSession {
		hash := func(text string) string { return fmt.Sprintf("%x", md5.Sum([]byte(text))) }
		if plain.Algorithm == "SHA-256" {
			hash = func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
		}
		options.Cnonce = rand.Text()
		options.A1 = hash(hash(login.Username+":"+plain.Realm+":"+login.Password) + ":" + plain.Nonce + ":" + options.Cnonce)
	}
	signed, err := digest.Digest(plain, options)
	if err != nil {
		return "", err
	}
	if signed.Algorithm = s.challenge.Algorithm; s.omitAlgorithm {
		signed.Algorithm = ""
	}
	return digestHeader(signed), nil
}

var quotedText = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// digestHeader replaces the library's, which writes bytes that are not printable UTF-8 as Go's escapes.
func digestHeader(signed *digest.Credentials) string {
	quoted := func(name, value string) string { return name + `="` + quotedText.Replace(value) + `"` }
	fields := []string{
		quoted("username", blankControls(signed.Username)), quoted("realm", signed.Realm), quoted("nonce", signed.Nonce), quoted("uri", signed.URI),
	}
	if signed.Algorithm != "" {
		fields = append(fields, "algorithm="+signed.Algorithm)
	}
	if signed.Opaque != "" {
		fields = append(fields, quoted("opaque", signed.Opaque))
	}
	if signed.QOP != "" {
		fields = append(fields, quoted("cnonce", signed.Cnonce), "qop="+signed.QOP, fmt.Sprintf("nc=%08x", signed.Nc))
	}
	if signed.Userhash {
		fields = append(fields, "userhash=true")
	}
	// Some cameras expect the response last.
	return digest.Prefix + strings.Join(append(fields, quoted("response", signed.Response)), ", ")
}

// signer is the login state of one connection.
type signer struct {
	*Credentials
	schemes []scheme
	count   int // requests signed with the current nonce

	// renewable says that the next 401 need not mean a wrong password: the nonce may just have expired.
	renewable bool
}

func (s *signer) current() scheme { return s.schemes[s.choice%len(s.schemes)] }

// authorization returns the header for a request, or "" before the first challenge.
func (s *signer) authorization(method, uri string) string {
	if len(s.schemes) == 0 || s.Login == (Login{}) {
		return ""
	}
	s.count++
	header, _ := s.current().sign(s.Login, method, uri, s.count) // only schemes that can be signed are listed
	return header
}

// accepted notes that a request succeeded. An unsigned one clears the refusals only at the last step, since until then the
// camera may still ask for the password and refuse it.
func (s *signer) accepted(lastStep bool) {
	if s.count > 0 {
		s.proven, s.renewable = true, true
	}
	if s.count > 0 || lastStep {
		s.Refusals = 0
	}
}

// challenged takes the headers of a 401 and reports whether the request is worth repeating.
func (s *signer) challenged(headers []string) bool {
	signed, renewable := s.count > 0, s.renewable
	s.schemes, s.count, s.renewable = parseSchemes(headers), 0, false
	switch {
	case len(s.schemes) == 0 || s.Login == (Login{}):
		s.Refusals++
		return false
	case !signed || renewable:
		return true
	}
	s.Refusals++
	// A scheme that has worked before is tried twice before the next one is.
	if !s.proven || s.Refusals > 1 {
		s.choice++
	}
	return !s.proven && s.Refusals == 1 && len(s.schemes) > 1
}
