package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/recorder/recorder/internal/units"
)

// undecodable stands for bytes of a legacy code page. They are harmless in comments and refused in values.
const undecodable = string(utf8.RuneError)

// readFile reads at most limit bytes. Its errors leave out the path, which the caller may not want to show.
func readFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, withoutPath(err)
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("it is larger than %s", units.FormatSize(limit))
	}
	return data, nil
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// DecodeSecret returns the one line of a secret that was saved to a file or piped in, however it was encoded.
// Spaces are part of the secret; line ends after it are not.
func DecodeSecret(data []byte) (string, error) {
	text, err := decodeText(data)
	text = strings.TrimRight(text, "\n")
	switch {
	case err != nil:
		return "", err
	case text == "":
		return "", errors.New("it is empty")
	case strings.Contains(text, "\n"):
		return "", errors.New("it has more than one line; keep only the secret in it")
	case strings.Contains(text, undecodable):
		return "", errors.New("it is not in UTF-8 or UTF-16; save it as UTF-8")
	}
	return text, nil
}

// decodeText turns a file as any editor saves it into UTF-8 with Unix line ends.
func decodeText(data []byte) (string, error) {
	data, err := detectEncoding(data).NewDecoder().Bytes(data)
	text := strings.TrimRight(string(data), "\x1a") // the end-of-file mark of DOS tools
	if err != nil || strings.Contains(text, "\x00") {
		return "", errors.New("this is not a text file; save it as UTF-8")
	}
	// Files that were joined have a byte-order mark at the start of each part.
	return strings.NewReplacer("\ufeff", "", "\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), nil
}

// detectEncoding goes by the byte-order mark, or by the zeros that surround a first character in ASCII.
func detectEncoding(data []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0, 0, 0xFE, 0xFF}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), len(data) >= 2 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}), len(data) >= 2 && data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF8
}
