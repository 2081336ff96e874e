package codec

import (
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// codecName matches the names, encoding names and extensions of codecs and of their framings.
var codecName = regexp.MustCompile(`(?i:h\.?26[45]|hevc|avc[13c]|hvc[1c]|aac|adts|latm|mp4[av]|mpeg-?4|g\.?711|pcm[ua]\b|flac|jpeg|opus|\b(av1|avc|mp[23a]|l(8|16|24))\b)` +
	`|[UA]Law|\b([uaA]|mu)-?law|µ-law`)

// exempt lists the folders in which any file may name a codec. Tests, and the benchmark outside these trees, may too.
var exempt = []string{
	"pkg/depack",                       // codecs on the wire
	"pkg/internal/codec",               // codecs on disk
	"internal/demo",                    // simulated cameras, which like real ones each send particular codecs
	"internal/onvif/simulator",         // the same, for ONVIF
	"pkg/storage/internal/storagetest", // tracks for tests, and no part of the program
}

// A new codec should touch only pkg/media, pkg/depack and this package. The files that may name one are
// pkg/media/track.go and three that deal with G.711 or advise the user.
func TestAtMostFourOtherFilesNameACodec(t *testing.T) {
	root := os.DirFS("../../..")
	found := map[string]string{}
	visit := func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains(exempt, path):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, path)
		if name := firstCodecName(source); name != "" {
			found[path] = name
		}
		return err
	}
	for _, tree := range []string{"cmd", "internal", "pkg"} {
		if err := fs.WalkDir(root, tree, visit); err != nil {
			t.Fatal(err)
		}
	}
	if found["pkg/media/track.go"] == "" {
		t.Error("the search misses the constants in pkg/media/track.go")
	}
	if len(found) > 4 {
		t.Errorf("%d files name a codec; ask package codec or depack about a property instead: %v", len(found), found)
	}
}

// firstCodecName searches identifiers and strings, but not comments.
func firstCodecName(source []byte) string {
	var tokens scanner.Scanner
	tokens.Init(token.NewFileSet().AddFile("", -1, len(source)), source, nil, 0)
	for {
		_, kind, text := tokens.Scan()
		if kind == token.EOF {
			return ""
		}
		if name := codecName.FindString(text); name != "" && (kind == token.IDENT || kind == token.STRING) {
			return name
		}
	}
}
