package backup

import (
	"context"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// OpenToRead returns the target of a configuration that was loaded without secrets. If the backup's cannot be read,
// every request fails and says why, so that a command can still show local footage.
func OpenToRead(settings *config.Config) storage.Target {
	place, err := settings.BackupWithSecrets()
	if err != nil {
		return unusable{failf(nil, "%v", err)}
	}
	target, err := Open(place, settings.Storage.RequireVolume)
	if err != nil {
		return unusable{err}
	}
	return target
}

type unusable struct{ err error }

func (u unusable) Put(context.Context, string, storage.Upload) error { return u.err }
func (u unusable) Delete(context.Context, storage.Object) error      { return u.err }

func (u unusable) Get(context.Context, storage.Object, int64, int64) ([]byte, error) {
	return nil, u.err
}

func (u unusable) List(context.Context, string, bool) ([]storage.Object, error) { return nil, u.err }
