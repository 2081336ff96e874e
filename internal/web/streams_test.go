package web

import (
	"runtime"

	"github.com/recorder/recorder/pkg/stream"
)

// briefFeed gives the door a feed that sends its first viewer a few pictures, and closes.
func (f *fixture) briefFeed(camera string) *stream.Feed {
	feed := &stream.Feed{}
	switch camera {
	case "yard":
		return feed
	case "door":
		feed.Begin(true)
	default:
		return nil
	}
	go func() {
		for feed.Stats().Viewers == 0 && f.t.Context().Err() == nil {
			runtime.Gosched()
		}
		for _, sample := range f.first[:30] {
			feed.Write(sample)
		}
		feed.Close()
	}()
	return feed
}
