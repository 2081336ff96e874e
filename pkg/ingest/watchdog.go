package ingest

import (
	"time"

	"go.uber.org/zap"
)

const (
	// A camera may have to start its encoder first.
	minStartTimeout = 10 * time.Second
	// "Smart" codecs leave minutes between keyframes.
	keyframeTimeout = 5 * time.Minute
)

// watch is the watchdog. Only whole frames of the lead track count: audio, RTCP and keep-alives go on when video hangs.
func (s *session) watch() error {
	lead, limit := s.lead(), s.config.StallTimeout
	waited := s.now - s.startedAt
	isSending := lead.heard && s.now-lead.packetAt <= limit
	// Pictures that only wait for a keyframe are counted, so packets that give nothing at all are not pictures.
	isNoise := isSending && (s.health.of(lead).isUnreadable() || !lead.hasFrames && !lead.tally.hasWaited)
	switch {
	case s.strategy.audio == audioLeftOutOnTrial && s.heardLead():
		return errVideoAloneWorks
	case lead.hasFrames && s.now-lead.frameAt > limit && isNoise:
		return failf(reasonStalled, "%s", lead.unreadableText())
	case lead.hasFrames && s.now-lead.frameAt > limit:
		return failf(reasonStalled, "no whole %s came for %s", lead.frameName(), limit)
	case lead.hasFrames || waited <= max(limit, minStartTimeout):
	case isNoise && waited <= keyframeTimeout:
		s.announceWait(failf(reasonStalled, "%s", lead.unreadableText()))
	case isSending && waited <= keyframeTimeout:
		s.announceWait(failf(reasonStalled, "packets arrive, but no %s that can be recorded yet; shorten the camera's keyframe interval", lead.frameName()))
	case s.client == nil && !lead.heard:
		// Reopening the port would gain nothing.
		s.announceWait(failf(reasonStalled, "no RTP has arrived on UDP %s; check where the sender pushes it", lead.udp.local))
	case lead.heard:
		return failf(reasonStalled, "packets arrived, but no %s that can be recorded; check the camera's codec settings", lead.frameName())
	case lead.udp != nil:
		return failf(reasonStalled, "the camera accepted PLAY, but nothing arrived over UDP; check the firewall, or use the transport \"tcp\"")
	default:
		return failf(reasonStalled, "the camera accepted PLAY but sent no %s; check that this stream is switched on", lead.frameName())
	}
	return nil
}

func (s *session) announceWait(problem *failure) {
	if !s.announcedWait && s.unplayable == "" {
		s.announcedWait = true
		s.reporter.noteProblem(problem)
		s.reporter.log.Warn("camera is not recording yet", zap.String("error", problem.text))
	}
}
