package export

import "time"

// Origin is a stretch of a clip that comes from elsewhere than the storage folder.
type Origin struct {
	// Source is the Origin of its segments.
	Source   string
	From, To time.Time
}

// Origins lists the stretches, hidden ones too, that come from elsewhere than the storage folder.
func (c *Clip) Origins() []Origin { return c.footage.origins }

// describeContent finds the times of all the frames in the clip, and where they come from.
func (p *planner) describeContent(stretches []*stretch) {
	from, to := p.info.From.UnixNano(), p.info.To.UnixNano()
	for _, s := range stretches {
		previous := ""
		for _, f := range s.frames {
			from, to = min(from, f.pts), max(to, f.pts+f.duration)
			source := p.fragments[f.fragment].segment.Origin
			if source != "" && source != previous {
				p.origins = append(p.origins, Origin{Source: source, From: wallTime(f.pts)})
			}
			if previous = source; source != "" {
				if last, end := &p.origins[len(p.origins)-1], wallTime(f.pts+f.duration); end.After(last.To) {
					last.To = end
				}
			}
		}
	}
	p.info.ContentFrom, p.info.ContentTo = wallTime(from), wallTime(to)
}
