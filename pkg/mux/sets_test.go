package mux

import (
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

func TestClosingAndRepairBothTellWhetherParameterSetsAreSteady(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		for _, quantizer := range []int{30, 22} {
			// The middle part lies inside one write.
			var samples []media.Sample
			for i, q := range []int{30, quantizer, 30} {
				at := time.Duration(i) * 200 * time.Millisecond
				samples = append(samples, testmedia.Samples(t, testmedia.Spec{
					Video: media.H264, Quantizer: q, Duration: 200 * time.Millisecond, StartDTS: at, Start: tinyStart.Add(at),
				})...)
			}
			repaired, closed := record700(t, format, samples)
			if repaired.check(t).SteadySets {
				t.Error("an open segment vouches for its keyframes")
			}
			repaired.apply(repaired.check(t).Repair("cut"))
			if got := closed.check(t).SteadySets; got != (quantizer == 30) || !repaired.equal(closed) {
				t.Errorf("quantizer %d: steady is %v, or repair gives another file", quantizer, got)
			}
		}
	})
}
