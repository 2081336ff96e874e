package storage

import (
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
)

// Format is the way in which a camera's footage is laid out in files.
type Format string

// The formats that can be written. Both can be listed, verified and exported alike.
const (
	FMP4 Format = "fmp4" // fragmented MP4
	Raw  Format = "raw"  // Annex-B video beside ADTS or G.711 audio
)

// Limits bound how much footage is kept. Zero means no limit.
type Limits struct {
	MaxAge  time.Duration
	MaxSize int64
}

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
}

// Segment is one stretch of a camera's footage that plays on its own.
type Segment struct {
	Camera string

	// Path names the MP4 file or, in the raw format, the companion that indexes the media files.
	Path   string
	Format Format

	Start, End time.Time

	// Bytes is the size of all the segment's files.
	Bytes int64

	// Open is set while the segment is being written, and after a crash until it has been recovered.
	Open bool

	// EndReason says why the segment ended. It is empty if the next one follows without a break.
	EndReason string
}

// Hold protects a camera's footage between From and To from retention.
type Hold struct {
	ID       string
	Camera   string
	From, To time.Time
	Note     string
	Created  time.Time

	// Expires is when the protection ends. Zero means never.
	Expires time.Time
}

// Stats describes the volume and the footage on it.
type Stats struct {
	// TotalBytes and FreeBytes are the size of the volume and the space left on it, as last measured.
	TotalBytes, FreeBytes int64

	// MinFreeBytes is the free space that retention aims to keep.
	MinFreeBytes int64

	// MaxSize is the limit on all footage together, or zero.
	MaxSize int64

	// Cameras covers every camera with footage, including those that are no longer recorded.
	Cameras map[string]Usage

	// Indexed is false until the footage from earlier runs has been counted. Until then Cameras is incomplete.
	Indexed bool

	// Deleted counts deleted segments by reason. It always holds max_age, max_size, min_free and disk_full.
	Deleted map[string]uint64

	// DeleteErrors counts segments that could not be deleted.
	DeleteErrors uint64

	// Recovered counts unfinished segments that were closed after a crash or a disk fault,
	// and RecoveryErrors the attempts that failed.
	Recovered, RecoveryErrors uint64

	// Unrecovered is the number of segments that wait for recovery. Start-up is over once it is 0 and Indexed is set.
	Unrecovered int

	// BlockedByHolds is set while space must be freed and only held footage is left to delete.
	BlockedByHolds bool

	// MinFreeUnreachable is set while other files take up so much of the volume that
	// deleting all footage would not restore the minimum of free space.
	MinFreeUnreachable bool

	// Error says in plain words why the volume cannot be used. It is empty while all is well.
	Error string
}

// WriterStats describes the recording of one camera.
type WriterStats struct {
	// WrittenBytes counts bytes handed to the file system, and Segments the segments begun.
	WrittenBytes, Segments uint64

	// Gaps counts the breaks in the footage, whatever their cause.
	Gaps uint64

	// WriteErrors counts failed attempts to create, write, sync or close a file.
	WriteErrors uint64

	// Dropped counts samples that were not stored, by reason. It always holds every reason.
	Dropped map[string]uint64

	// LastWrite is when footage last reached the file system, and LastSync when it was last made durable.
	LastWrite, LastSync time.Time

	// QueuedBytes is the footage in memory that waits for the disk.
	QueuedBytes int64

	// Error says in plain words why writing fails. It is empty while all is well.
	Error string
}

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
