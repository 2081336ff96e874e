package rtsp

import (
	"iter"
	"regexp"
	"slices"
	"strings"
)

const hidden = "***"

// harmlessKeys choose a stream or name a user, in the URLs of common cameras. Xiongmai, Foscam and others take the
// password in the path or the query, under so many names that every other key is taken for one.
var harmlessKeys = strings.Fields(`
	audio audiocodec camera ch channel channelid chid chn codec compression enablesrtp fps h26x height inst line
	multicast profile proto quality real_stream resolution rtsp_transport stream streamid streamprofile streamtype
	subtype tcp track trackid transport transportmode udp unicast user username usr video videocodec width`)

var (
	// equalsSign also matches one that was percent-encoded, once or more.
	equalsSign = regexp.MustCompile(`(?i)=|%(25)*3d`)

	// parameter is a separator and all up to the next one.
	parameter = regexp.MustCompile(`([/?&;]*)([^/?&;]*)`)

	// underscoredKey is how Xiongmai and others go on after a value, as in user=admin_password=x_channel=1.
	underscoredKey = regexp.MustCompile(`=[^=]*?(_)[A-Za-z]+=`)

	plainKey   = regexp.MustCompile(`^[A-Za-z_-]{1,20}$`)
	plainValue = regexp.MustCompile(`^[\w.-]*$`)
	urlInText  = regexp.MustCompile(`(?i)rtsps?://[^\s"]+`)
)

// Redact returns the URL without credentials, and without the values in its path and query that may be secrets.
// It errs on the side of hiding when the URL is malformed.
func Redact(text string) string {
	if address, _, err := ParseURL(text); err == nil {
		scheme, rest, _ := strings.Cut(address.String(), "://")
		host, tail := cutBeforeAny(rest, "/?")
		path, parameters := cutParameters(tail)
		if at := strings.LastIndex(path, "@"); at >= 0 {
			path = "/" + hidden + path[at:] // a proxy takes another URL, with its login, as the path
		}
		return scheme + "://" + host + path + hideValues(parameters)
	}
	path, parameters := cutParameters(text)
	at := strings.LastIndex(path, "@")
	if strings.Contains(parameters, "@") || at < 0 && strings.Contains(text, "://") {
		return "(malformed URL)"
	}
	if at >= 0 {
		path = hidden + path[at:]
	}
	return path + hideValues(parameters)
}

// RedactText applies Redact to each URL in a text, such as the error of a library.
func RedactText(text string) string { return urlInText.ReplaceAllStringFunc(text, Redact) }

// cutParameters cuts before the query, or before the first part of the path that holds a key and a value.
func cutParameters(text string) (path, parameters string) {
	path, _ = cutBeforeAny(text, "?")
	if sign := equalsSign.FindStringIndex(path); sign != nil {
		path = path[:max(strings.LastIndex(path[:sign[0]], "/"), 0)]
	}
	return path, text[len(path):]
}

// hideValues takes a secret to run up to the next harmless key, since it may hold separators and equals signs itself.
func hideValues(parameters string) string {
	var shown strings.Builder
	inSecret := false
	for separator, pair := range eachParameter(parameters) {
		key, sign, value := pair, "", ""
		if at := equalsSign.FindStringIndex(pair); at != nil {
			key, sign, value = pair[:at[0]], pair[at[0]:at[1]], pair[at[1]:]
		}
		harmless := slices.Contains(harmlessKeys, strings.ToLower(key)) && plainValue.MatchString(value)
		switch {
		case harmless, pair == "" && !inSecret:
			shown.WriteString(separator + pair)
		case inSecret:
		case plainKey.MatchString(key) && strings.Trim(value, "=") != "":
			shown.WriteString(separator + key + sign + hidden)
		default: // a bare token, or Base64 with its padding
			shown.WriteString(separator + hidden)
		}
		inSecret = !harmless
	}
	return shown.String()
}

// eachParameter yields each with the separator before it.
func eachParameter(parameters string) iter.Seq2[string, string] {
	return func(yield func(separator, pair string) bool) {
		for _, match := range parameter.FindAllStringSubmatch(parameters, -1) {
			separator, rest := match[1], match[2]
			for at := underscoredKey.FindStringSubmatchIndex(rest); at != nil; at = underscoredKey.FindStringSubmatchIndex(rest) {
				if !yield(separator, rest[:at[2]]) {
					return
				}
				separator, rest = "_", rest[at[3]:]
			}
			if !yield(separator, rest) {
				return
			}
		}
	}
}
