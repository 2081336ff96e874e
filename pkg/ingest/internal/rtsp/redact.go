package rtsp

import (
	"regexp"
	"strings"
)

// Xiongmai, Foscam and others take the password in the path or the query.
var secretParameter = regexp.MustCompile(`(?i)((?:pass\w*|pwd|pas|pw|token|secret|auth\w*|key)=)[^&]*`)

// Redact returns the URL without credentials. It errs on the side of hiding when the URL is malformed.
func Redact(text string) string {
	if address, _, err := ParseURL(text); err == nil {
		text = address.String()
	} else if at := strings.LastIndex(text, "@"); at >= 0 && !endsInSecret(text[:at]) {
		text = "***" + text[at:]
	} else if at >= 0 || strings.Contains(text, "://") {
		return "(malformed URL)"
	}
	return secretParameter.ReplaceAllString(text, "${1}***")
}

func endsInSecret(text string) bool {
	return secretParameter.MatchString(text[strings.LastIndex(text, "&")+1:])
}
