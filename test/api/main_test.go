package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/recorder/recorder/test/testtool"
)

const declarations = `
type Kind int
const Raw Kind = 1
type Span struct { From, To int; Kind Kind; hidden int }
func (Span) Length() int { return 0 }
`

// api writes the API of a module in which front has the declarations, itself or by aliases, and user refers to them.
func api(t *testing.T, declarations string, aliased bool) string {
	t.Helper()
	front := declarations
	if aliased {
		front = `import "m/pkg/front/internal/part"; type (Kind = part.Kind; Span = part.Span); const Raw = part.Raw`
	}
	folder := t.TempDir()
	err := os.CopyFS(folder, fstest.MapFS{
		"go.mod":                       {Data: []byte("module m\ngo 1.26\n")},
		"pkg/front/internal/part/a.go": {Data: []byte("package part\n" + declarations)},
		"pkg/front/a.go":               {Data: []byte("package front\n" + front + "\nfunc List(Kind) []Span { return nil }")},
		"pkg/user/a.go":                {Data: []byte(`package user; import "m/pkg/front"; func Use(front.Span) {}`)},
	})
	if err == nil {
		err = writeAPI(folder, folder)
	}
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

func TestAliasesAreComparedByWhatTheyHold(t *testing.T) {
	apidiff := testtool.Need(t, "apidiff")
	releases := map[string]string{"declared": api(t, declarations, false), "aliased": api(t, declarations, true)}
	for _, c := range []struct{ old, new, want string }{
		{"hidden int", "Added int", ""},
		{"From, To", "From", "Span.To: removed"},
		{"To int", "To uint", "Span.To: changed from int to uint"},
		{"Length", "Size", "Span.Length: removed"},
		{"= 1", "= 2", "Raw: value changed"},
	} {
		changed := api(t, strings.Replace(declarations, c.old, c.new, 1), true)
		for name, release := range releases {
			var report []byte
			for _, file := range []string{"pkg.front", "pkg.user"} {
				said, err := exec.Command(apidiff, "-incompatible", filepath.Join(release, file), filepath.Join(changed, file)).CombinedOutput()
				if err != nil {
					t.Fatalf("%v: %s", err, said)
				}
				report = append(report, said...)
			}
			if !strings.Contains(string(report), c.want) || c.want == "" && len(report) > 0 {
				t.Errorf("%q to %q, %s in the release: got %q, want %q", c.old, c.new, name, report, c.want)
			}
		}
	}
}
