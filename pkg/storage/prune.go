package storage

import (
	"context"

	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Loss is the footage of one camera that limits delete.
type Loss = retention.Loss

// DiskStats describes one of the disks on which footage lies.
type DiskStats = retention.DiskStats

// PreviewPrune returns what the limits would delete now, by camera, and changes nothing.
// It counts min_free only if that differs from the one that the recorder last had in force.
func (a *Archive) PreviewPrune(limits Retention) ([]Loss, error) {
	return retention.Preview(a.folder, *limits.policy())
}

// Prune deletes now what PreviewPrune returns, without the wait that a Store puts before a large deletion.
// It is safe beside a running Store, and ends that wait there too. It returns what it has deleted, also with an error.
func (a *Archive) Prune(ctx context.Context, limits Retention) ([]Loss, error) {
	return retention.Prune(ctx, a.folder, *limits.policy())
}

// Disks measures the disks on which the folders of the cameras lie, that of the storage folder first.
// It fills in only their paths, cameras and sizes.
func (a *Archive) Disks(cameras []string, limits Retention) ([]DiskStats, error) {
	return retention.Disks(a.folder, cameras, *limits.policy())
}
