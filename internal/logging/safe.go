package logging

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/recorder/recorder/pkg/ingest"
)

// These stop at a quote unless that is escaped, so that a match stays within one JSON string.
var (
	urlPassword = regexp.MustCompile(`(://[^\s"\\:/@]*:)(?:[^\s"\\]|\\.)*@`)
	urlTail     = regexp.MustCompile(`://[^\s"\\/?]*[/?](?:[^\s"\\]|\\.)*`)
)

// Printable escapes, as JSON would, whatever could move a terminal's cursor, break a line or reorder text.
func Printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	return safe.String()
}

// HideSecrets hides the password of any address in text, and what may be one in its path or query. That is a last
// defence: callers redact addresses themselves, but the error of a library may quote one.
func HideSecrets(text string) string {
	// Values go first, since an @ in one would pass for the end of a login and leave the rest of it in view.
	text = urlTail.ReplaceAllStringFunc(text, func(address string) string {
		tail := len("://") + strings.IndexAny(address[len("://"):], "/?")
		if strings.Contains(address[tail:], "@") {
			return "://***" // there is no telling where the login ends
		}
		return address[:tail] + ingest.Redact(address[tail:])
	})
	return urlPassword.ReplaceAllString(text, "${1}***@")
}

// SafeLine makes line printable and hides the secrets of any address in it.
func SafeLine(line string) string { return Printable(HideSecrets(line)) }

// safeLines applies SafeLine to JSON, whose encoder lets DEL, the C1 controls and direction marks through.
// Each Write is one line.
type safeLines struct{ out io.Writer }

func (s safeLines) Write(line []byte) (int, error) {
	_, err := io.WriteString(s.out, SafeLine(strings.TrimSuffix(string(line), "\n"))+"\n")
	return len(line), err
}
