// Package version says which build of the recorder this is.
package version

import "runtime/debug"

// release is set by packaging: -ldflags "-X github.com/recorder/recorder/internal/version.release=1.2.3".
var release string

// String returns the release, or else what the Go toolchain recorded about the source.
func String() string {
	info, _ := debug.ReadBuildInfo()
	return describe(release, info)
}

func describe(release string, info *debug.BuildInfo) string {
	switch {
	case release != "":
		return release
	case info != nil && info.Main.Version != "" && info.Main.Version != "(devel)":
		return info.Main.Version // a tag, or a pseudo-version that holds the commit
	}
	return "devel"
}
