package catalog

import "time"

// Usage describes one camera's footage.
type Usage struct {
	Bytes          int64
	Segments       int
	Oldest, Newest time.Time
}

// AddUsage returns the usage of two lots of footage together.
func AddUsage(u, other Usage) Usage {
	if other.Segments == 0 {
		return u
	}
	if u.Segments == 0 || other.Oldest.Before(u.Oldest) {
		u.Oldest = other.Oldest
	}
	if u.Segments == 0 || other.Newest.After(u.Newest) {
		u.Newest = other.Newest
	}
	u.Bytes += other.Bytes
	u.Segments += other.Segments
	return u
}

// Usage returns that of each camera with footage.
func (c *Catalog) Usage() map[string]Usage {
	usage := make(map[string]Usage, len(c.cameras))
	for camera, days := range c.cameras {
		var sum Usage
		for _, d := range days {
			sum = AddUsage(sum, Usage{d.Bytes, d.Segments, WallTime(d.From), WallTime(d.To)})
		}
		if sum.Segments > 0 {
			usage[camera] = sum
		}
	}
	return usage
}
