package storage

import (
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Errors of AddHold and RemoveHold that are the caller's fault, for errors.Is.
var (
	ErrInvalidHold  = retention.ErrInvalidHold
	ErrHoldNotFound = retention.ErrHoldNotFound
)

// Holds returns the holds that have not expired, ordered by camera and start.
// A hold whose file cannot be read covers all of its camera's footage, and its note says so.
func (a *Archive) Holds() ([]Hold, error) { return retention.CurrentHolds(a.folder) }

// AddHold stores a hold durably and returns it with ID and Created filled in. The range may lie in the future.
// From its return on, nothing that it covers is deleted. On a full disk, the oldest other footage makes room for it.
func (a *Archive) AddHold(h Hold) (Hold, error) {
	defer a.pins.Add(h.Camera, catalog.Between(h.From, h.To))()
	return retention.AddHold(a.folder, h, a.write)
}

// CopyHold is AddHold for a hold from another folder, whose ID and Created it keeps.
func (a *Archive) CopyHold(h Hold) error {
	defer a.pins.Add(h.Camera, catalog.Between(h.From, h.To))()
	_, err := retention.CopyHold(a.folder, h, a.write)
	return err
}

// RemoveHold ends a hold. Retention may then delete the footage at once.
func (a *Archive) RemoveHold(id string) error { return retention.RemoveHold(a.folder, id) }

// Pin keeps retention off a range of footage until release is called or the process ends. A zero time means no bound.
// To bind other processes it needs the right to write to the folder.
func (a *Archive) Pin(camera string, from, to time.Time) (release func()) {
	span := catalog.Between(from, to)
	releaseOwn, releaseFile := a.pins.Add(camera, span), retention.PinByFile(a.folder, camera, span)
	return func() {
		releaseOwn()
		releaseFile()
	}
}
