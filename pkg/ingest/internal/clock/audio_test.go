package clock

import (
	"fmt"
	"math"
	"testing"
)

func TestAudioStampedInAnyUnitKeepsItsRateAndTime(t *testing.T) {
	for _, ticks := range []int{1, 512, 1200, 1330, 1400, 1536, 2048, 3072, 4096, 5760} {
		t.Run(fmt.Sprint(ticks), func(t *testing.T) {
			s := ordinary(600)
			s.audioTicks = ticks
			r := play(t, s, 20)
			if r.wantWithin(0.05, 0.05); math.Abs(r.model.audio.line.rate-1) > 0.001 {
				t.Errorf("a second of sound lasts %.3f s", r.model.audio.line.rate)
			}
		})
	}
}
