// Command api writes the public packages under a module's pkg/ as files that apidiff can compare. scripts/check-api runs it.
//
// `apidiff -w` does not do, because apidiff knows a type from another package only by its name. It takes a type that
// became an alias of an internal one for a different type, and does not look inside such a type for changes.
// So this command writes each of those types as if the public package declared it, which is how users see it.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: api MODULE_FOLDER OUTPUT_FOLDER")
		os.Exit(2)
	}
	if err := writeAPI(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// writeAPI writes a file for each public package: pkg/a/b becomes pkg.a.b.
func writeAPI(moduleFolder, output string) error {
	// -trimpath lets Go's build cache serve a release that is unpacked in a new folder each time.
	config := &packages.Config{Dir: moduleFolder, Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule, BuildFlags: []string{"-trimpath"}}
	loaded, err := packages.Load(config, "./pkg/...")
	if err != nil {
		return err
	}
	if packages.PrintErrors(loaded) > 0 || len(loaded) == 0 {
		return errors.New("the packages under " + filepath.Join(moduleFolder, "pkg") + " do not build")
	}
	public := slices.DeleteFunc(loaded, func(p *packages.Package) bool { return isInternal(p.PkgPath) })
	for _, p := range public {
		adoptAliasedTypes(p.Types)
	}
	if err := os.MkdirAll(output, 0o755); err != nil {
		return err
	}
	for _, p := range public {
		data := bytes.NewBufferString(p.PkgPath + "\n") // apidiff expects the path on the first line
		if err := gcexportdata.Write(data, p.Fset, p.Types); err != nil {
			return fmt.Errorf("%s: %w", p.PkgPath, err)
		}
		name := strings.ReplaceAll(strings.TrimPrefix(p.PkgPath, p.Module.Path+"/"), "/", ".")
		if err := os.WriteFile(filepath.Join(output, name), data.Bytes(), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

// adoptAliasedTypes turns each `type T = internal.U` into a declaration of T.
// It overwrites the objects in place, so that everything which refers to them follows.
func adoptAliasedTypes(public *types.Package) {
	scope := public.Scope()
	*public = *types.NewPackage(public.Path(), public.Name()) // a scope cannot replace an entry, so it is filled anew
	for _, name := range scope.Names() {
		object := scope.Lookup(name)
		if alias, ok := object.(*types.TypeName); ok && alias.Exported() && alias.IsAlias() {
			target, ok := types.Unalias(alias.Type()).(*types.Named)
			if ok && target.TypeArgs().Len() == 0 && target.Obj().Pkg() != nil && isInternal(target.Obj().Pkg().Path()) {
				*target.Obj() = *types.NewTypeName(alias.Pos(), public, name, target)
				// Signatures still refer to the alias, so it stays under a name that is not exported.
				*alias = *types.NewTypeName(alias.Pos(), public, "_"+name, alias.Type())
				object = target.Obj()
			}
		}
		public.Scope().Insert(object)
	}
}
