package clock

import (
	"fmt"
	"testing"
)

func TestARateLearntInCongestionIsUnlearntSoonAfter(t *testing.T) {
	for _, fps := range []int{2, 5, 6, 10, 25} {
		for _, growth := range []float64{0.03, 0.1, 0.2, 0.3, 0.5} {
			for _, end := range []float64{70, 77, 85, 100} {
				t.Run(fmt.Sprint(fps, " fps, ", growth, " until ", end), func(t *testing.T) {
					s := ordinary(400)
					s.videoPeriod, s.videoTicks = 1/float64(fps), 90000/fps
					s.delay = func(sent float64) float64 {
						if sent < 60 || sent >= end {
							return 0
						}
						return (sent - 60) * growth
					}
					play(t, s, 230).wantWithin(0.100, 0.080)
				})
			}
		}
	}
}

func TestASlightlyWrongRateIsFollowedAtEveryFrameRate(t *testing.T) {
	for _, fps := range []int{2, 5, 6, 10, 25} {
		for _, rate := range []float64{0.92, 0.96, 0.98, 1.02, 1.03, 1.04, 1.05, 1.06, 1.08} {
			t.Run(fmt.Sprint(fps, " fps at ", rate), func(t *testing.T) {
				s := ordinary(400)
				s.videoPeriod, s.videoTicks = rate/float64(fps), 90000/fps
				play(t, s, 120).wantWithin(0.100, 0.080)
			})
		}
	}
}
