// Package cluster joins shards into one recorder. Each reads its peers as more sources of footage, and keeps a copy of all
// holds and pauses. There is no coordinator and no consensus, so a shard that is alone works as it always does.
package cluster

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/shard"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

const exchangeInterval = 2 * time.Second

// Pauses is the shard's table of pauses, for all cameras. Its methods must not wait for the disk.
type Pauses interface {
	All() map[string]storage.Pause

	// Adopt puts in force those that are later than its own.
	Adopt(map[string]storage.Pause)
}

// View is the API's part in an exchange.
type View interface {
	// OwnReport describes this shard alone.
	OwnReport() any

	// TakeReport is given a peer's, as JSON.
	TakeReport(peer int, report []byte)

	// ServeOwnLive streams the {camera} in the path to a peer, if it is recorded here.
	ServeOwnLive(http.ResponseWriter, *http.Request)
}

// Options configures a Node.
type Options struct {
	Shard      shard.Shard
	Storage    config.Storage
	Archive    *storage.Archive
	StoreEvent func(ctx context.Context, camera string, event storage.Event) error
	Pauses     Pauses
	Logger     *zap.Logger
}

// Node is this shard's place in the cluster. Without peers it only passes calls on to its own storage.
type Node struct {
	Options
	folder  folder
	view    View
	members atomic.Pointer[members]

	started       time.Time
	hasReadEnded  chan struct{}
	endedSessions sync.Map
	merging       sync.Mutex
	outbox        sync.RWMutex
}

// members is what one configuration says of the cluster.
type members struct {
	settings config.Cluster
	links    []*link
	owners   map[string][]int
	stop     context.CancelFunc
}

// New returns a Node without peers.
func New(options Options) *Node {
	n := &Node{Options: options, folder: folderIn(options.Storage), started: time.Now(), hasReadEnded: make(chan struct{})}
	go func() {
		defer close(n.hasReadEnded)
		_, _ = n.readEnded() // each exchange tries again
	}()
	n.members.Store(&members{stop: func() {}})
	return n
}

// SetView must be called before Set and Handler.
func (n *Node) SetView(view View) { n.view = view }

func (n *Node) current() *members { return n.members.Load() }

// IsOn reports whether peers are configured, even if this shard is the only one.
func (n *Node) IsOn() bool { return len(n.current().settings.Peers) > 0 }

// Index returns that of this shard.
func (n *Node) Index() int { return n.Shard.Index }

// Set applies a configuration, and keeps up the exchanges until ctx ends or the peers change.
// It calls caughtUp once every peer has given its holds, or has failed to.
func (n *Node) Set(ctx context.Context, settings config.Cluster, cameras []config.Camera, caughtUp func()) {
	old := n.current()
	next := &members{settings: settings, links: old.links, owners: map[string][]int{}, stop: old.stop}
	for _, camera := range cameras {
		next.owners[camera.Name] = shard.Owners(camera, n.Shard.Count)
	}
	if len(settings.Peers) > 0 && slices.Equal(settings.Peers, old.settings.Peers) && settings.Token == old.settings.Token &&
		settings.Authorities == old.settings.Authorities && settings.OwnCertificateFile == old.settings.OwnCertificateFile {
		n.members.Store(next)
		return
	}
	old.stop()
	ctx, next.stop = context.WithCancel(ctx)
	next.links = newLinks(settings, n.Shard.Index)
	if n.members.Store(next); len(settings.Peers) == 0 {
		caughtUp()
		return
	}
	var first sync.WaitGroup
	first.Add(len(next.links))
	for _, l := range next.links {
		go n.follow(ctx, l, sync.OnceFunc(first.Done))
	}
	go func() {
		first.Wait()
		caughtUp()
	}()
	go func() {
		for n.folder.prepare(n.Shard.Index) != nil && sleep(ctx, exchangeInterval) { // the volume may come later
		}
	}()
}

// follow exchanges with one peer until ctx ends.
func (n *Node) follow(ctx context.Context, l *link, tried func()) {
	defer tried()
	defer l.transport.CloseIdleConnections()
	for problem := ""; ; {
		if l.problem() != nil {
			_ = l.ping(ctx) // the exchange meets the outcome
		}
		ours, _ := n.readShared() // what is missing from it is only not passed on
		err := n.exchangeWith(ctx, l, ours, false)
		tried()
		deliveryErr := n.deliver(ctx, l)
		switch peer := zap.Int("peer", l.index); {
		case ctx.Err() != nil:
		case err != nil && err.Error() != problem:
			problem = err.Error()
			n.Logger.Warn("a peer cannot be reached; its footage is left out until it is back", peer, zap.Error(err))
		case err == nil && problem != "":
			problem = ""
			n.Logger.Info("a peer is back", peer)
		case err == nil && deliveryErr != nil:
			n.Logger.Warn("events that wait for a peer cannot be delivered; trying again", peer, zap.Error(deliveryErr))
		}
		if !sleep(ctx, exchangeInterval) {
			return
		}
	}
}

func sleep(ctx context.Context, d time.Duration) (isAlive bool) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// Sources returns the peers, as places where footage may lie.
func (n *Node) Sources() (sources []storage.Remote) {
	for _, l := range n.current().links {
		sources = append(sources, l)
	}
	return sources
}

// Owners returns the shards that are meant to record a camera.
func (n *Node) Owners(camera string) []int { return n.current().owners[camera] }

// SessionKey returns the key with which every shard signs logins, or nil without peers.
func (n *Node) SessionKey() []byte {
	if !n.IsOn() {
		return nil
	}
	return derive(n.current().settings.Token, "session")
}

// Peers describes the other shards.
func (n *Node) Peers() (peers []status.Peer) {
	for _, l := range n.current().links {
		peer := status.Peer{Index: l.index, Name: l.Name(), WaitingEvents: l.waitingEvents.Load()}
		if err := l.problem(); err != nil {
			peer.Problem = err.Error()
		}
		peers = append(peers, peer)
	}
	return peers
}
