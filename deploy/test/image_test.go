package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// buildImage follows the Dockerfile without a Docker engine, with this machine's Go in place of the
// golang image. It returns the image's root folder and its other instructions, such as USER.
func buildImage(t *testing.T, arguments ...string) (root string, settings map[string]string) {
	t.Helper()
	builder, root := t.TempDir(), t.TempDir()
	must(t, os.Chmod(root, 0o755))
	admitted := strings.Split(readFile(t, treeRoot, ".dockerignore"), "\n")
	settings = map[string]string{}
	for line := range strings.Lines(strings.ReplaceAll(readFile(t, treeRoot, "Dockerfile"), "\\\n", "")) {
		instruction, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		rest = strings.ReplaceAll(rest, "/out/", builder+"/out/")
		paths := slices.DeleteFunc(strings.Fields(rest), func(word string) bool { return strings.HasPrefix(word, "--") })
		switch {
		case instruction == "COPY" && strings.HasPrefix(rest, "--from="):
			if strings.HasPrefix(paths[0], builder) { // the rest is the golang image's
				must(t, os.MkdirAll(filepath.Dir(root+paths[1]), 0o755))
				run(t, "cp", "-r", paths[0], root+paths[1])
			}
		case instruction == "COPY":
			for _, source := range paths[:len(paths)-1] {
				if !slices.Contains(admitted, "!"+source) {
					t.Fatalf(".dockerignore keeps %s from the builder", source)
				}
				target := filepath.Join(builder, paths[len(paths)-1])
				must(t, os.MkdirAll(filepath.Dir(target), 0o755))
				run(t, "cp", "-r", filepath.Join(treeRoot, source), target)
			}
		case instruction == "RUN":
			command := exec.Command("sh", "-c", rest)
			command.Dir, command.Env = builder, append(os.Environ(), arguments...)
			output(t, command)
		default:
			settings[instruction] = rest
		}
	}
	return root, settings
}

func TestImageHoldsAVersionedBinaryAndRunsAsTheChartsUser(t *testing.T) {
	root, settings := buildImage(t, "VERSION=3.2.1")
	if version := run(t, root+"/usr/bin/recorder", "version"); !strings.Contains(version, "3.2.1") {
		t.Errorf("got version %q, want 3.2.1", version)
	}
	checkLicenses(t, root)
	equal(t, "base", settings["FROM"], "scratch")
	equal(t, "image's user", settings["USER"], "65532:65532")
	equal(t, "chart's user", *render(t, "").podTemplate(t).Spec.SecurityContext.RunAsUser, 65532)
}
