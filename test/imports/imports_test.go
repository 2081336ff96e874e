// Package imports_test keeps imports running one way, in tests too.
package imports_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/recorder/recorder/"

	storageTestHelpers = "pkg/storage/internal/storagetest"
)

// layers orders the subfolders of a folder, lowest first.
// A subfolder may import those of lower layers, but not its neighbours in the same layer.
var layers = map[string][][]string{
	".":                    {{"pkg"}, {"internal"}, {"cmd"}},
	"pkg":                  {{"media"}, {"internal"}, {"depack", "mux"}, {"ingest", "storage"}, {"export", "stream"}},
	"pkg/storage/internal": {{"disk"}, {"layout"}, {"catalog"}, {"events"}, {"merge", "repair", "retention", "write"}, {"backup"}},
}

func within(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

// onlyForTests reports whether a folder is no part of the product.
func onlyForTests(folder string) bool {
	return slices.ContainsFunc([]string{"test", "bench", "deploy", storageTestHelpers}, func(f string) bool { return within(folder, f) })
}

// violation says why a file may not import a package, or returns "". Both are given from the root of the repository.
func violation(file, imported string) string {
	folder := path.Dir(file)
	if front, _, ok := strings.Cut(folder+"/", "/internal/"); ok && within(front, "pkg") && imported == front {
		return "an internal package may not import its front"
	}
	if onlyForTests(imported) {
		if strings.HasSuffix(file, "_test.go") || onlyForTests(folder) {
			return ""
		}
		return "the product may not import what is only for tests"
	}

	// The folder in which the two paths part decides.
	from, to, parent := strings.Split(folder, "/"), strings.Split(imported, "/"), "."
	for len(from) > 0 && len(to) > 0 && from[0] == to[0] {
		from, to, parent = from[1:], to[1:], path.Join(parent, from[0])
	}
	if len(from) == 0 || len(to) == 0 || layers[parent] == nil || onlyForTests(path.Join(parent, from[0])) {
		return ""
	}
	layerOf := func(name string) int {
		return slices.IndexFunc(layers[parent], func(layer []string) bool { return slices.Contains(layer, name) })
	}
	switch own, other := layerOf(from[0]), layerOf(to[0]); {
	case own < 0 || other < 0:
		return "one of the two has no layer; give it one in test/imports"
	case own == other && path.Base(file) == "example_test.go":
		// An example shows how a user joins two neighbours, such as a camera and a store.
	case own <= other:
		return path.Join(parent, to[0]) + " is not below " + path.Join(parent, from[0])
	}
	return ""
}

// The files are parsed rather than listed by the go command, which would leave out other platforms and other modules.
func TestImportsRunOneWay(t *testing.T) {
	root, checked := os.DirFS("../.."), 0
	err := fs.WalkDir(root, ".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if name := entry.Name(); entry.IsDir() && (name == "testdata" || name == "node_modules" || name != "." && name[0] == '.') {
			return fs.SkipDir
		}
		if path.Ext(file) != ".go" {
			return nil
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), "../../"+file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range parsed.Imports {
			if imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), module); ours {
				checked++
				if why := violation(file, imported); why != "" {
					t.Errorf("%s imports %s: %s", file, imported, why)
				}
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports of %s: %v", checked, module, err)
	}
}

func TestWhichImportsAreAllowed(t *testing.T) {
	const storage = "pkg/storage/internal/"
	for _, c := range []struct {
		file, imported string
		allowed        bool
	}{
		{"cmd/recorder/a.go", "internal/web", true},
		{"internal/web/a.go", "internal/config", true},
		{"internal/web/a.go", "cmd/recorder", false},
		{"pkg/mux/a_test.go", "internal/units", false},
		{"pkg/mux/a_test.go", "test/testtool", true},
		{"pkg/mux/a.go", "test/testtool", false},
		{"test/testmedia/a.go", "pkg/media", true},
		{"pkg/depack/a.go", "pkg/internal/codec", true},
		{"pkg/internal/codec/a.go", "pkg/mux", false},
		{"pkg/mux/a.go", "pkg/depack", false},
		{"pkg/storage/a_test.go", "pkg/export", false},
		{"pkg/ingest/a_test.go", "pkg/storage", false},
		{"pkg/ingest/example_test.go", "pkg/storage", true},
		{"pkg/ingest/example_test.go", "pkg/export", false},
		{"pkg/new/a.go", "pkg/media", false},
		{"pkg/ingest/internal/rtsp/a.go", "pkg/ingest", false},
		{"pkg/storage/a.go", storage + "write", true},
		{storage + "write/a.go", "pkg/mux", true},
		{storage + "write/a.go", storage + "catalog", true},
		{storage + "write/a_test.go", "pkg/storage", false},
		{storage + "write/a_test.go", storage + "retention", false},
		{storage + "layout/a.go", storage + "catalog", false},
		{storage + "disk/a_test.go", storageTestHelpers, true},
		{storage + "disk/a.go", storageTestHelpers, false},
		{storageTestHelpers + "/a.go", storage + "write", true},
		{storageTestHelpers + "/a.go", "test/testmedia", true},
		{storageTestHelpers + "/a.go", "pkg/storage", false},
		{storageTestHelpers + "/a.go", "internal/units", false},
	} {
		if why := violation(c.file, c.imported); (why == "") != c.allowed {
			t.Errorf("%s importing %s: allowed should be %t, got %q", c.file, c.imported, c.allowed, why)
		}
	}
}
