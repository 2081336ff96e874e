package daemon

import (
	"context"
	"maps"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/cluster"
	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// joinCluster makes the node, and the function that applies a configuration to it. caughtUp lets the limits apply.
func (d *daemon) joinCluster(ctx context.Context, caughtUp func()) {
	d.node = cluster.New(cluster.Options{
		Shard: d.Shard, Storage: d.atStart.Storage, Archive: d.store.Archive(), StoreEvent: d.store.AddEvent, Pauses: sharedPauses{d.fleet}, Logger: d.Logger,
	})
	d.metrics.WatchPeers(d.node.Peers)
	d.setPeers = func(settings *config.Config) {
		d.node.Set(ctx, settings.Cluster, settings.Cameras, caughtUp)
		if warning := settings.Cluster.PeerWarning(d.Shard.Count); warning != "" {
			d.Logger.Warn("the peers do not match the shards", zap.String("problem", warning))
		}
	}
}

// sharedPauses implements cluster.Pauses.
type sharedPauses struct{ fleet *fleet }

func (s sharedPauses) All() map[string]storage.Pause {
	p := s.fleet.pauses
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.byName)
}

func (s sharedPauses) Adopt(theirs map[string]storage.Pause) {
	if s.fleet.pauses.adopt(theirs) {
		s.fleet.steerAll()
	}
}
