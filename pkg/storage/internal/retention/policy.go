// Package retention says what footage may go, and deletes it. It knows the limits, the free space, the holds and pins
// that protect footage, and the history of the host's clock.
//
// The function decide makes every decision, from facts alone. An Enforcer gathers the facts and carries out the plan.
package retention

import (
	"cmp"
	"maps"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

// Why a segment is deleted.
const (
	reasonMaxAge   = "max_age"
	reasonMaxSize  = "max_size"
	reasonQuiet    = catalog.ReasonQuiet
	reasonMinFree  = "min_free"
	reasonDiskFull = catalog.ReasonDiskFull
)

const (
	defaultMinFreePercent = 5
	defaultMinFreeCap     = 10 << 30
)

// Limits bound how much footage is kept. Zero means no limit.
type Limits struct {
	MaxAge  time.Duration
	MaxSize int64
}

// Policy holds the limits that the operator has set. The storage package's Retention explains each.
type Policy struct {
	Limits
	MinFreeBytes   int64
	MinFreePercent float64
	MinFreeSet     bool
	Cameras        map[string]Limits
	Quiet          map[string]QuietRule
}

// rule is all the limits that bear on one camera.
type rule struct {
	Limits
	sharedMaxSize, minFreeBytes int64
	minFreePercent              float64
	minFreeSet                  bool
	quiet                       QuietRule
}

func (p Policy) ruleFor(camera string) rule {
	return rule{Limits{p.maxAge(camera), p.Cameras[camera].MaxSize}, p.MaxSize, p.MinFreeBytes, p.MinFreePercent, p.MinFreeSet, p.Quiet[camera]}
}

func (p Policy) equal(other Policy) bool {
	return p.ruleFor("") == other.ruleFor("") && maps.Equal(p.Cameras, other.Cameras) && maps.Equal(p.Quiet, other.Quiet)
}

func (p Policy) maxAge(camera string) time.Duration {
	return cmp.Or(p.Cameras[camera].MaxAge, p.MaxAge)
}

func (p Policy) minFree(totalBytes int64) int64 {
	if !p.MinFreeSet {
		return min(totalBytes/100*defaultMinFreePercent, defaultMinFreeCap)
	}
	return max(p.MinFreeBytes, int64(float64(totalBytes)*p.MinFreePercent/100))
}

func (p Policy) sameMinFree(other Policy) bool {
	return p.MinFreeBytes == other.MinFreeBytes && p.MinFreePercent == other.MinFreePercent && p.MinFreeSet == other.MinFreeSet
}
