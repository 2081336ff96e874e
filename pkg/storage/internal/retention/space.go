package retention

import "math"

// spaceMemory is what retention remembers about free space, so that it never deletes more than helps.
type spaceMemory struct {
	// These describe the last decision.
	freeBytes, writtenBytes, freedBytes int64

	// ineffective is set while deleting for min_free does not raise the free space.
	ineffective bool

	// allowance is what has been written, and not yet made up for, since min_free went out of reach.
	allowance int64
}

func (p *planner) applyMinFree() {
	if p.space.Total == 0 { // some file systems claim to have no size
		return
	}
	var forLimits int64
	for _, d := range p.plan.deletions {
		forLimits += d.Bytes
	}
	m, free, minFree := &p.plan.memory, p.space.Free+forLimits, p.policy.minFree(p.space.Total)
	written := m.observe(free, p.writtenBytes)
	deficit := minFree - free
	if deficit <= 0 {
		m.allowance, m.ineffective = 0, false
		return
	}
	ours := p.totalBytes()
	unreachable := deficit > ours
	if !p.policy.MinFreeSet {
		// Nobody asked for the default, so it is not worth most of the archive.
		// It then applies to the part of the volume that others have left.
		if unreachable = ours-deficit < max(minFree, ours/2); unreachable {
			deficit = p.policy.minFree(free+ours) - free
		}
	}
	p.plan.minFreeUnreachable = unreachable
	limit := int64(math.MaxInt64)
	isRationed := (unreachable || m.ineffective) && deficit > 0
	if isRationed {
		m.allowance += written - forLimits
		limit = m.allowance
	}
	m.freedBytes = p.free(p.cameras, deficit, limit, reasonMinFree)
	if m.allowance -= m.freedBytes; !isRationed {
		m.allowance = 0
	}
}

// observe judges the effect of the last decision, and returns the bytes written since.
func (m *spaceMemory) observe(freeBytes, writtenBytes int64) (written int64) {
	written = writtenBytes - m.writtenBytes
	if m.freedBytes > 0 {
		m.ineffective = freeBytes-m.freeBytes+written < m.freedBytes/4
	}
	m.freeBytes, m.writtenBytes, m.freedBytes = freeBytes, writtenBytes, 0
	return written
}
