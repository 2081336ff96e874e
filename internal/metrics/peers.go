package metrics

import (
	"strconv"

	"github.com/recorder/recorder/internal/status"
)

// WatchPeers must be called before the first scrape.
func (m *Metrics) WatchPeers(peers func() []status.Peer) { m.peers = peers }

var peerFamilies = []family[[]status.Peer]{
	{"recorder_peer_up", gauge, "peer", "1 while this shard reaches the peer.",
		ofEachPeer(func(p status.Peer) float64 { return flag(p.Problem == "") })},
	{"recorder_peer_waiting_events", gauge, "peer", "Events that were posted here, and that the peer is yet to get.",
		ofEachPeer(func(p status.Peer) float64 { return float64(p.WaitingEvents) })},
}

func ofEachPeer(value func(status.Peer) float64) reader[[]status.Peer] {
	return func(peers *[]status.Peer, emit emitFunc) {
		for _, peer := range *peers {
			emit(strconv.Itoa(peer.Index), value(peer))
		}
	}
}
