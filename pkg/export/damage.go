package export

// noteDamage reports what repair has marked or removed. Damage to pictures counts from firstDTS,
// where decoding starts, since it shows until the next keyframe.
func (p *planner) noteDamage(firstDTS int64) {
	note := func(from, to int64, video bool, text string) {
		last, before := max(from, to-tolerance), len(p.info.Changes)
		if video && last >= firstDTS {
			last = max(last, p.from)
		}
		if p.note(from, last, "%s of %s", roughly(to-from), text); len(p.info.Changes) > before {
			p.info.Changes[before].Damage = true
		}
	}
	for _, s := range p.segments {
		covered := max(s.header.Start.UnixNano(), s.share.from)
		for _, f := range p.fragments[s.first:s.end] {
			if f.AfterLoss {
				note(covered, max(covered, f.Start.UnixNano()), s.header.Video != nil, "damaged footage left out")
			}
			covered = f.End.UnixNano()
			for _, video := range []bool{true, false} {
				for _, d := range f.run(video).Damage() {
					note(d.From.UnixNano(), d.To.UnixNano(), video, describeDamage(video, d.Lost))
				}
			}
		}
	}
}

func describeDamage(video, lost bool) string {
	switch {
	case video && lost:
		return "damaged video left out; pictures may show errors up to the next keyframe"
	case video:
		return "damaged video kept; pictures may show errors up to the next keyframe"
	case lost:
		return "damaged sound left out"
	}
	return "damaged sound kept; it may sound wrong"
}
