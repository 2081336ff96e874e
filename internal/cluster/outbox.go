package cluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage"
)

// maxWaitingEvents bounds the files that wait for one peer.
const maxWaitingEvents = 10_000

// waitingEvent is the content of a file in the outbox, whose name gives the peer.
type waitingEvent struct {
	Version int
	Camera  string
	Event   storage.Event
}

func outboxPrefix(l *link) string { return strconv.Itoa(l.index) + "_" }

// AddEvent gives an event to every shard that records the camera. For one that cannot take it now, it waits on disk here.
// It returns the names of those, and an error if any will never get it.
func (n *Node) AddEvent(ctx context.Context, camera string, event storage.Event) (unreached []string, failure error) {
	m := n.current()
	owners, isKnown := m.owners[camera]
	if len(m.links) == 0 || !isKnown {
		return nil, n.StoreEvent(ctx, camera, event)
	}
	if err := event.Validate(); err != nil {
		return nil, err
	}
	if slices.Contains(owners, n.Shard.Index) {
		failure = n.StoreEvent(ctx, camera, event)
	}
	links := slices.DeleteFunc(slices.Clone(m.links), func(l *link) bool { return !slices.Contains(owners, l.index) })
	for i, err := range forEach(links, func(l *link) error { return l.sendEvent(ctx, camera, event) }) {
		if err != nil && !isFinal(err) {
			unreached, err = append(unreached, links[i].Name()), n.keepFor(links[i], waitingEvent{1, camera, event})
		}
		failure = cmp.Or(failure, err)
	}
	return unreached, failure
}

func (l *link) sendEvent(ctx context.Context, camera string, event storage.Event) error {
	_, err := l.call(ctx, http.MethodPost, cameraPath(camera, "events", nil), event)
	switch refused, _ := errors.AsType[refusal](err); refused.status {
	case http.StatusTooManyRequests:
		return storage.ErrTooManyEvents
	case http.StatusBadRequest:
		return fmt.Errorf("%w: %s refuses it", storage.ErrInvalidEvent, l.Name())
	}
	return err
}

// isFinal reports whether sending the event again would not help.
func isFinal(err error) bool {
	return errors.Is(err, storage.ErrTooManyEvents) || errors.Is(err, storage.ErrInvalidEvent)
}

func (n *Node) waitingFor(l *link) ([]string, error) {
	names, err := n.folder.names(outboxFolder)
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, outboxPrefix(l)) })
	l.waitingEvents.Store(int64(len(names)))
	return names, err
}

func (n *Node) keepFor(l *link, waiting waitingEvent) error {
	if l.waitingEvents.Load() >= maxWaitingEvents {
		return fmt.Errorf("%s cannot be reached, and %d events wait for it already", l.Name(), maxWaitingEvents)
	}
	data, err := json.Marshal(waiting)
	if err == nil {
		n.outbox.RLock()
		defer n.outbox.RUnlock()
		// An event that is posted twice is one file.
		err = n.folder.write(outboxFolder, fmt.Sprintf("%s%x.json", outboxPrefix(l), sha256.Sum256(data)), data)
	}
	if err != nil {
		return fmt.Errorf("%s cannot be reached, and the event cannot be kept for it: %w", l.Name(), err)
	}
	l.waitingEvents.Add(1)
	return nil
}

// deliver sends what waits for a peer. An event that arrives twice is merged with itself.
func (n *Node) deliver(ctx context.Context, l *link) error {
	n.outbox.Lock() // so that no listed file is still being written
	names, err := n.waitingFor(l)
	n.outbox.Unlock()
	for _, name := range names {
		data, err := os.ReadFile(n.folder.path(outboxFolder, name))
		if err != nil {
			return err
		}
		var waiting waitingEvent
		if json.Unmarshal(data, &waiting) == nil { // or else a crash cut it short, and it was never confirmed
			if err := l.sendEvent(ctx, waiting.Camera, waiting.Event); isFinal(err) {
				n.Logger.Warn("a peer has refused an event that waited for it", zap.Int("peer", l.index), zap.String("camera", waiting.Camera), zap.Error(err))
			} else if err != nil {
				return err
			}
		}
		if err := os.Remove(n.folder.path(outboxFolder, name)); err != nil {
			return err
		}
		l.waitingEvents.Add(-1)
	}
	return err
}
