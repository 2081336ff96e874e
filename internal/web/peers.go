package web

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/web/access"
	"github.com/recorder/recorder/pkg/storage"
)

// unreachedHeader names the shards that will get a change only once they are back.
const unreachedHeader = "Recorder-Unreached"

// Cluster is the way to the other shards. Roles are checked before it is called, since peers trust each other.
type Cluster interface {
	access.Peers

	Index() int
	Peers() []status.Peer
	Owners(camera string) []int

	// Spread and AddEvent return the names of the peers that they could not reach.
	Spread(ctx context.Context) []string
	AddEvent(ctx context.Context, camera string, event storage.Event) ([]string, error)

	RemoveHold(id string) error
	OpenLive(ctx context.Context, peer int, camera string) (*http.Response, error)
}

// report is what a shard tells its peers of itself.
type report struct {
	Cameras  []cameraBody `json:"cameras"`
	Problems []string     `json:"problems"`
}

type peerBody struct {
	Shard   int    `json:"shard"`
	Problem string `json:"problem,omitempty"`
}

// OwnReport implements cluster.View.
func (s *Server) OwnReport() any {
	return report{s.ownCameras(), status.StorageProblems(s.status.Storage())}
}

// TakeReport implements cluster.View.
func (s *Server) TakeReport(peer int, text []byte) {
	var taken report
	if json.Unmarshal(text, &taken) == nil {
		s.reports.Store(peer, taken)
	}
}

func (s *Server) reportOf(peer status.Peer) report {
	stored, _ := s.reports.Load(peer.Index)
	last, _ := stored.(report)
	return last
}

func (s *Server) peers() []status.Peer {
	if s.cluster == nil {
		return nil
	}
	return s.cluster.Peers()
}

// spread goes on if the client hangs up, since the change has been made.
func (s *Server) spread(w http.ResponseWriter, r request) {
	if s.cluster != nil {
		noteUnreached(w, s.cluster.Spread(context.WithoutCancel(r.Context())))
	}
}

func noteUnreached(w http.ResponseWriter, names []string) {
	if len(names) > 0 {
		w.Header().Set(unreachedHeader, strings.Join(names, ", "))
	}
}

// cameras lists those of all shards: the configured ones, and then those that only have footage. It waits for no disk and no peer.
func (s *Server) cameras() []cameraBody {
	own, peers := s.ownCameras(), s.peers()
	if len(peers) == 0 {
		return own
	}
	all := map[string]cameraBody{}
	for _, camera := range own {
		all[camera.Name] = combineCopies(cameraBody{}, camera, s.cluster.Index())
	}
	for _, peer := range peers {
		for _, camera := range s.reportOf(peer).Cameras {
			if peer.Problem != "" { // only its footage is still known
				camera = describeArchived(camera.Name, storage.Usage{Bytes: camera.Bytes, Oldest: camera.Oldest.Time, Newest: camera.Newest.Time})
			}
			all[camera.Name] = combineCopies(all[camera.Name], camera, peer.Index)
		}
	}
	labels := *s.labels.Load()
	for name := range labels {
		if camera := all[name]; stateRanks[camera.State] == 0 {
			camera.Name, camera.State, camera.Problem = name, stateNotRecording, explainAbsence(s.cluster.Owners(name), peers)
			all[name] = camera
		}
	}
	place := func(camera cameraBody) int { return cmp.Or(labels[camera.Name].place, len(labels)+1) }
	return slices.SortedFunc(maps.Values(all), func(a, b cameraBody) int { return cmp.Or(place(a)-place(b), cmp.Compare(a.Name, b.Name)) })
}

// stateRanks says whose word counts if the copies of a camera differ. Archived is lowest.
var stateRanks = map[string]int{stateNotRecording: 1, stateOffSchedule: 2, statePaused: 3, stateRecording: 4}

// combineCopies has the state of the copy that does best, and the footage of both.
func combineCopies(known, other cameraBody, shard int) cameraBody {
	both := known
	if known.Name == "" || stateRanks[other.State] > stateRanks[known.State] {
		both = other
	}
	both.Bytes, both.RecordedBy, both.Oldest, both.Newest = known.Bytes+other.Bytes, known.RecordedBy, known.Oldest, known.Newest
	if other.State == stateRecording {
		both.RecordedBy = append(both.RecordedBy, shard)
		slices.Sort(both.RecordedBy)
	}
	if both.Oldest.IsZero() || !other.Oldest.IsZero() && other.Oldest.Before(both.Oldest.Time) {
		both.Oldest = other.Oldest
	}
	if other.Newest.After(both.Newest.Time) {
		both.Newest = other.Newest
	}
	return both
}

func explainAbsence(owners []int, peers []status.Peer) string {
	for _, peer := range peers {
		if slices.Contains(owners, peer.Index) && peer.Problem != "" {
			return fmt.Sprintf("%s, which is to record it, cannot be reached: %s", peer.Name, peer.Problem)
		}
	}
	return "no shard reports that it records it"
}

// describePeers adds their problems to this shard's. Those may name any camera, so a login that is limited gets only the fact.
func (s *Server) describePeers(body *storageBody, r request) {
	for _, peer := range s.peers() {
		body.Peers = append(body.Peers, peerBody{peer.Index, peer.Problem})
		problems := s.reportOf(peer).Problems
		if peer.Problem != "" {
			body.Problems = append(body.Problems, fmt.Sprintf("%s cannot be reached, so its footage is left out: %s", peer.Name, peer.Problem))
			continue
		}
		if r.rights.Cameras != nil && len(problems) > 0 {
			problems = []string{"its storage has a problem"}
		}
		for _, problem := range problems {
			body.Problems = append(body.Problems, "on "+peer.Name+", "+problem)
		}
	}
}
