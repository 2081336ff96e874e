package export

import (
	"encoding/binary"
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/media"
)

// subtitleLayout has the offset, since one hour comes twice when the clocks go back.
const subtitleLayout = "2006-01-02 15:04:05 -07:00"

// subtitleTrack has a line for each second of the time of day, and a new one wherever a stretch begins.
func (p *planner) subtitleTrack(zone *time.Location) *track {
	format := &media.Track{ClockRate: bmff.MovieRate}
	if video := p.info.Video; video != nil {
		format.Width, format.Height = video.Width, video.Height
	}
	t := &track{formats: []*media.Track{format}, isText: true}
	for _, placed := range p.placements {
		end := placed.start + int64(placed.duration)
		for from, to := placed.start, int64(0); from < end; from = to {
			// A frame's time is rounded to the clock's tick, so one that is due on the second may lie just before it.
			second := wallTime(from + tolerance).Truncate(time.Second)
			to = min(second.Add(time.Second).UnixNano(), end)
			start, length := t.ticks(placed, from), t.ticks(placed, to)-t.ticks(placed, from)
			if length > 0 {
				line := second.In(zone).Format(subtitleLayout)
				text := append(binary.BigEndian.AppendUint16(nil, uint16(len(line))), line...)
				t.add(chunk{size: int64(len(text)), fragment: subtitle, text: text}, start, start, length, true)
			}
		}
	}
	return t
}
