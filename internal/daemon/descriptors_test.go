package daemon

import (
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

func TestALowLimitOnOpenFilesIsNamedWithOneThatIsEnough(t *testing.T) {
	plain := config.Camera{Source: ingest.Config{Transport: ingest.TCP}}
	rawOverUDP := config.Camera{Source: ingest.Config{Transport: ingest.UDP}, Format: storage.Raw}
	pushed := config.Camera{Source: ingest.Config{Transport: ingest.TCP, URL: "/door.sdp"}}
	for _, c := range []struct {
		limit  descriptorLimit
		camera config.Camera
		count  int
		want   string
	}{
		{256, plain, 8, ""},
		{256, plain, 9, "can need 259; raise the recorder's limit to 1024"},
		{1024, plain, 64, ""},
		{1024, rawOverUDP, 64, "can need 1384; raise the recorder's limit to 2048"},
		{1024, pushed, 64, "can need 1128;"},
		{4096, plain, 10000, "can need 30984; raise the recorder's limit to 32768"},
		{65536, plain, 10000, ""},
	} {
		got := strings.Join(c.limit.warnings(slices.Repeat([]config.Camera{c.camera}, c.count)), "")
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%d cameras within %d: got %q, want %q", c.count, c.limit, got, c.want)
		}
	}
}
