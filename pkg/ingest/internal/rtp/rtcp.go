package rtp

import (
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"
)

// SenderReport ties a stream's timestamp to the sender's clock.
type SenderReport struct {
	SSRC      uint32
	Timestamp uint32

	// Clock counts from the sender's NTP era. Only differences mean anything.
	Clock time.Duration

	middleBits uint32
}

// IsRTCP tells RTCP from RTP on a shared channel, as RFC 5761 does.
func IsRTCP(data []byte) bool { return len(data) >= 2 && data[1] >= 200 && data[1] <= 207 }

// FindSenderReport returns the first sender report of a compound packet, whatever follows it.
func FindSenderReport(data []byte) (SenderReport, bool) {
	for len(data) >= 20 && data[0]>>6 == 2 {
		if rtcp.PacketType(data[1]) == rtcp.TypeSenderReport {
			seconds, fraction := binary.BigEndian.Uint32(data[8:]), binary.BigEndian.Uint32(data[12:])
			return SenderReport{
				SSRC:       binary.BigEndian.Uint32(data[4:]),
				Timestamp:  binary.BigEndian.Uint32(data[16:]),
				Clock:      time.Duration(seconds)*time.Second + time.Duration(fraction)*time.Second>>32,
				middleBits: binary.BigEndian.Uint32(data[10:]),
			}, true
		}
		data = data[min(len(data), 4+4*int(binary.BigEndian.Uint16(data[2:]))):]
	}
	return SenderReport{}, false
}

// NoteSenderReport reports whether the report is about the source being received.
func (r *Receiver) NoteSenderReport(report SenderReport, now time.Duration) bool {
	if !r.locked || report.SSRC != r.source.ssrc {
		return false
	}
	r.lastReport, r.lastReportAt = report, now
	return true
}

// ReceiverReport builds the compound packet that tells a camera that someone is listening.
func (r *Receiver) ReceiverReport(ownSSRC uint32, now time.Duration) ([]byte, error) {
	report := &rtcp.ReceiverReport{SSRC: ownSSRC}
	if r.locked {
		reception := rtcp.ReceptionReport{
			SSRC:               r.source.ssrc,
			TotalLost:          uint32(min(r.Lost, 1<<23-1)),
			LastSequenceNumber: r.order.next - 1,
		}
		if r.lastReport.SSRC == r.source.ssrc && r.lastReport.middleBits != 0 {
			reception.LastSenderReport = r.lastReport.middleBits
			reception.Delay = uint32(min(now-r.lastReportAt, time.Hour).Seconds() * 65536)
		}
		report.Reports = []rtcp.ReceptionReport{reception}
	}
	return rtcp.Marshal([]rtcp.Packet{report, rtcp.NewCNAMESourceDescription(ownSSRC, "recorder")})
}
