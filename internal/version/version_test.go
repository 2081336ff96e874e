package version

import (
	"runtime/debug"
	"testing"
)

func TestTheReleaseWinsOverBuildInformation(t *testing.T) {
	built := func(version string) *debug.BuildInfo { return &debug.BuildInfo{Main: debug.Module{Version: version}} }
	for _, c := range []struct {
		release string
		info    *debug.BuildInfo
		want    string
	}{
		{"1.2.3", built("v1.0.0"), "1.2.3"},
		{"", built("v1.0.0+dirty"), "v1.0.0+dirty"},
		{"", built("(devel)"), "devel"},
		{"", nil, "devel"},
	} {
		if got := describe(c.release, c.info); got != c.want {
			t.Errorf("describe(%q, %v) = %q, want %q", c.release, c.info, got, c.want)
		}
	}
}
