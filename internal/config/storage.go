package config

import (
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	defaultSegmentDuration = 5 * time.Minute
	quietSegmentDuration   = 30 * time.Second // only whole segments are deleted as quiet
	defaultSyncInterval    = 5 * time.Second

	// century is the longest max_age. It also stands for "no limit" where 0 would mean "as the others".
	century = 100 * 365 * units.Day
)

// readStorage also returns the settings that cameras inherit from [storage].
func (l *loader) readStorage() (Storage, Camera) {
	s := l.table("storage")
	defaults := Camera{Format: storage.FMP4}
	s.readRecording(&defaults)
	result := Storage{
		SyncInterval:  s.duration("sync_interval", defaultSyncInterval, 0, time.Hour),
		RequireVolume: s.boolean("require_volume", false),
		Retention:     s.readMinFree(),
	}
	result.Retention.Limits = defaults.Limits
	defaults.Limits.MaxSize = 0 // it bounds all cameras together
	if path, ok := s.require("path", "/var/lib/recorder"); ok {
		if strings.Contains(path, "://") {
			s.fail("path", "must be a folder, not an address; mount the share and give its mount point")
		}
		result.Path, _ = s.absolute("path", path)
	}
	return result, defaults
}

// readRecording reads the keys that [storage] and [[camera]] share, over the values already in camera.
func (s *section) readRecording(camera *Camera) {
	camera.Format = storage.Format(s.choice("format", string(camera.Format), string(storage.FMP4), string(storage.Raw)))
	camera.SegmentDuration = s.duration("segment_duration", camera.SegmentDuration, time.Second, units.Day)
	camera.Limits.MaxAge = s.duration("max_age", camera.Limits.MaxAge, 0, century)
	camera.QuietMaxAge = s.duration("quiet_max_age", camera.QuietMaxAge, 0, century)
	camera.Limits.MaxSize, _ = quantity(s, "max_size", units.ParseSize)
}

func (c Camera) defaultSegmentDuration() time.Duration {
	if c.QuietMaxAge > 0 {
		return quietSegmentDuration
	}
	return defaultSegmentDuration
}

func (s *section) readMinFree() storage.Retention {
	var retention storage.Retention
	if s.has("min_free") && strings.Contains(s.values["min_free"].text, "%") {
		retention.MinFreePercent, retention.MinFreeSet = quantity(s, "min_free", units.ParsePercent)
	} else {
		retention.MinFreeBytes, retention.MinFreeSet = quantity(s, "min_free", units.ParseSize)
	}
	return retention
}

// ownLimits collects the limits of the cameras that differ from the default.
func ownLimits(cameras []Camera, defaults storage.Limits) map[string]storage.Limits {
	own := map[string]storage.Limits{}
	for _, camera := range cameras {
		limits := camera.Limits
		if limits == defaults {
			continue
		}
		if limits.MaxAge == 0 && defaults.MaxAge != 0 {
			limits.MaxAge = century
		}
		own[camera.Name] = limits
	}
	return own
}
