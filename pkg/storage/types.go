package storage

import (
	"maps"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
	"github.com/recorder/recorder/pkg/storage/internal/write"
)

// Format is the way in which a camera's footage is laid out in files.
type Format = catalog.Format

// The formats that can be written. Both can be listed, verified and exported alike.
const (
	FMP4 = catalog.FMP4 // fragmented MP4
	Raw  = catalog.Raw  // Annex-B video beside ADTS or G.711 audio
)

// Retention says when footage is deleted. The oldest goes first.
type Retention struct {
	// Limits holds the default MaxAge of every camera and the MaxSize of all cameras together.
	Limits

	// MinFreeBytes and MinFreePercent give the space to keep free on the volume; the larger counts.
	MinFreeBytes   int64
	MinFreePercent float64

	// MinFreeSet is false for the default, which is the smaller of 5% and 10 GiB.
	MinFreeSet bool

	// Cameras holds limits by camera name. A camera's MaxAge replaces the default, be it longer or shorter.
	// Its MaxSize applies in addition to the overall one.
	Cameras map[string]Limits

	// Quiet holds, by camera name, the rules for footage without events. A rule covers only what is recorded after it was first set.
	Quiet map[string]QuietRule
}

func (r Retention) policy() *retention.Policy {
	r.Cameras, r.Quiet = maps.Clone(r.Cameras), maps.Clone(r.Quiet)
	return (*retention.Policy)(&r)
}

// Segment is one stretch of a camera's footage that plays on its own.
type Segment = catalog.Segment

// Span is a stretch of time with unbroken footage.
type Span = catalog.Span

// Gap is a stretch of time without footage.
type Gap = catalog.Gap

// Damage is a stretch of time in which a repair found pictures or sound that are not as they were recorded.
type Damage = catalog.Damage

// Usage describes one camera's footage.
type Usage = catalog.Usage

// VerifyOptions configures Archive.Verify.
type VerifyOptions = repair.VerifyOptions

// Problem is a fault in stored footage.
type Problem = repair.Problem

// VerifyResult sums up a check. Nothing is left to repair if Problems equals Repaired.
type VerifyResult = repair.VerifyResult

// WriterStats describes the recording of one camera.
type WriterStats = write.WriterStats

// Hold protects a camera's footage between From and To from retention.
type Hold = retention.Hold

// Limits bound how much footage is kept, by MaxAge and MaxSize. Zero means no limit.
type Limits = retention.Limits

// Unreadable is a folder or a file that cannot be read, and the time for which it may hold footage.
type Unreadable = catalog.Unreadable

// Misplaced is segments that lie in the folder of another camera than they are named for, as after a renaming.
type Misplaced = catalog.Misplaced
