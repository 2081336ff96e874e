package cluster

import (
	"context"
	"fmt"
	"net/http"
	"slices"
)

// OpenLive returns a peer's live stream of a camera, which lasts until ctx ends. The caller must close its body.
func (n *Node) OpenLive(ctx context.Context, peer int, camera string) (*http.Response, error) {
	links := n.current().links
	i := slices.IndexFunc(links, func(l *link) bool { return l.index == peer })
	if i < 0 {
		return nil, fmt.Errorf("%s is no peer", nameOf(peer))
	}
	if err := links[i].admit(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	waiting, hasBegun := context.WithCancel(ctx)
	defer hasBegun()
	go links[i].watch(waiting, cancel)
	return links[i].send(ctx, http.MethodGet, cameraPath(camera, "live.mp4", nil), nil)
}
