package write

import (
	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
)

// formatChooser keeps to the configured format, except for tracks that the raw format cannot hold.
type formatChooser struct {
	configured mux.Format
	log        *zap.Logger
	warned     map[string]bool // by cause
}

// choose returns the format of a segment with these tracks, of which any may be nil.
func (c *formatChooser) choose(tracks ...*media.Track) mux.Format {
	if c.configured != mux.Raw {
		return c.configured
	}
	for _, track := range tracks {
		if cause := codec.WhyOnlyMP4(track); cause != "" {
			if !c.warned[cause] {
				c.warned[cause] = true
				c.log.Warn("segments are written as fmp4, because the raw format cannot hold what the camera sends", zap.String("cause", cause))
			}
			return mux.FMP4
		}
	}
	return mux.Raw
}
