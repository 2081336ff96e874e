package rtsp

import (
	"runtime"
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

type frameCounter struct{ frames int }

func (c *frameCounter) frame(uint8, []byte) { c.frames++ }
func (*frameCounter) message(*message)      {}
func (*frameCounter) fault(media.Fault)     {}

func TestOddTextCostsMemoryInProportionToItsSize(t *testing.T) {
	for name, text := range map[string]string{
		"false starts":       strings.Repeat("OPTIONS \n", 3000),
		"one line of them":   strings.Repeat("OPTIONS ", 3000) + "\n",
		"false status lines": strings.Repeat("RTSP/1.x\n", 3000),
		"a folded header":    "RTSP/1.0 200 OK\nA: b\n" + strings.Repeat(" c\n", 10000),
	} {
		var out frameCounter
		d := demuxer{out: &out}
		d.open[0] = true
		frame := interleave(0, []byte{0x80, 15: 0})
		data := append([]byte(text+"\n"), frame...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := d.parse(data)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err != nil || out.frames != 1 || used > 200*uint64(len(data)) {
			t.Errorf("%s: %d bytes allocated for %d; %d frames, error %v", name, used, len(data), out.frames, err)
		}
	}
}
