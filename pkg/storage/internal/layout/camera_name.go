package layout

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxCameraNameBytes leaves room for the rest of a file name within the usual limit of 255 bytes.
const maxCameraNameBytes = 100

var windowsDevice = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)`)

// ValidateCameraName reports why name cannot be used as a folder on every file system, Windows shares included.
// A name begins with a letter or digit, which may be followed by letters, digits, "-", "_" and ".".
func ValidateCameraName(name string) error {
	if name == "" {
		return errors.New("the camera name is empty")
	}
	if len(name) > maxCameraNameBytes {
		return fmt.Errorf("the camera name is %d bytes long; the limit is %d", len(name), maxCameraNameBytes)
	}
	for _, r := range name {
		if !isLetterOrDigit(r) && !unicode.IsMark(r) && !strings.ContainsRune("-_.", r) {
			return fmt.Errorf(`camera name %q contains %q; use letters, digits, "-", "_" and "."`, name, r)
		}
	}
	if first, _ := utf8.DecodeRuneInString(name); !isLetterOrDigit(first) {
		return fmt.Errorf("camera name %q must begin with a letter or a digit", name)
	}
	if strings.HasSuffix(name, ".") {
		return fmt.Errorf("camera name %q must not end with a dot", name)
	}
	if windowsDevice.MatchString(name) {
		return fmt.Errorf("camera name %q is reserved on Windows shares; choose another", name)
	}
	return nil
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
