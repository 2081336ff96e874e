package cluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// removalMemory is how long a removed hold is remembered. A shard that was away for longer brings it back, which loses nothing.
const removalMemory = 400 * 24 * time.Hour

// shared is what every shard keeps a copy of. Merging copies in any order gives the same result, so nothing needs to be agreed on:
// holds add up unless they have ended, and of two pauses the later wins.
type shared struct {
	Holds  map[string]storage.Hold
	Pauses map[string]storage.Pause

	// Ended holds the removed holds and the sessions that were logged out, with the time at which each may be forgotten.
	Ended map[string]int64
}

func holdKey(id string) string    { return "hold-" + id }
func sessionKey(id string) string { return "session-" + id }

func (s *shared) digest() string {
	ended := slices.Sorted(maps.Keys(s.Ended))                                         // two shards may have ended one hold, at different times
	data, _ := json.Marshal([]any{slices.Sorted(maps.Keys(s.Holds)), s.Pauses, ended}) // all of it can be encoded
	return fmt.Sprintf("%x", sha256.Sum256(data))
}

// NoteRemovedHold keeps the peers from bringing back a hold that a command is about to remove, and has them remove it too.
func NoteRemovedHold(settings *config.Config, id string) error {
	f := folderIn(settings.Storage)
	if len(settings.Cluster.Peers) == 0 || f.shard() < 0 {
		return nil
	}
	return f.writeEnded(holdKey(id), time.Now().Add(removalMemory).Unix())
}

// RemoveHold ends a hold here and, from the next exchange on, everywhere.
func (n *Node) RemoveHold(id string) error {
	if n.IsOn() {
		if err := n.folder.writeEnded(holdKey(id), time.Now().Add(removalMemory).Unix()); err != nil {
			return fmt.Errorf("cannot remove the hold: %w", err)
		}
	}
	return n.Archive.RemoveHold(id)
}

// EndSession has every shard refuse a session from now on. It is in force here even if it cannot be stored.
func (n *Node) EndSession(id string, expires time.Time) error {
	n.endedSessions.Store(sessionKey(id), expires.Unix())
	return n.folder.writeEnded(sessionKey(id), expires.Unix())
}

// HasSessionEnded waits for the disk only just after a start, and for no longer than a peer may take.
func (n *Node) HasSessionEnded(id string) bool {
	select {
	case <-n.hasReadEnded:
	case <-time.After(time.Until(n.started.Add(exchangeInterval))):
	}
	_, hasEnded := n.endedSessions.Load(sessionKey(id))
	return hasEnded
}

// readShared looks at the disk each time, since commands change holds too.
func (n *Node) readShared() (*shared, error) {
	ended, endedErr := n.readEnded()
	holds, holdsErr := n.Archive.Holds()
	s := &shared{Holds: map[string]storage.Hold{}, Pauses: n.Pauses.All(), Ended: ended}
	for _, hold := range holds {
		// One that cannot be read covers everything, and must not do so everywhere. A peer's copy replaces it.
		if !hold.Created.IsZero() {
			s.Holds[hold.ID] = hold
		}
	}
	return s, cmp.Or(endedErr, holdsErr)
}

// readEnded also brings the sessions in memory up to date.
func (n *Node) readEnded() (map[string]int64, error) {
	ended, err := n.folder.readEnded()
	for key, until := range ended {
		if strings.HasPrefix(key, sessionKey("")) {
			n.endedSessions.Store(key, until)
		}
	}
	for key, until := range n.endedSessions.Range {
		if seconds, _ := until.(int64); seconds <= time.Now().Unix() {
			n.endedSessions.Delete(key)
		}
	}
	return ended, err
}

// merge takes in a peer's copy. It goes on after an error, and returns the first.
func (n *Node) merge(theirs *shared) (failure error) {
	n.Pauses.Adopt(theirs.Pauses) // even while the disk hangs
	n.merging.Lock()
	defer n.merging.Unlock()
	ours, failure := n.readShared()
	for key, until := range theirs.Ended {
		if _, isKnown := ours.Ended[key]; !isKnown && until > time.Now().Unix() {
			if ours.Ended[key] = until; strings.HasPrefix(key, sessionKey("")) {
				n.endedSessions.Store(key, until)
			}
			failure = cmp.Or(failure, n.folder.writeEnded(key, until))
		}
	}
	for id, hold := range theirs.Holds {
		_, isKnown := ours.Holds[id]
		if _, hasEnded := ours.Ended[holdKey(id)]; !isKnown && !hasEnded {
			if err := n.Archive.CopyHold(hold); !errors.Is(err, storage.ErrInvalidHold) { // it has expired by our clock
				failure = cmp.Or(failure, err)
			}
		}
	}
	for id := range ours.Holds {
		if _, hasEnded := ours.Ended[holdKey(id)]; hasEnded {
			if err := n.Archive.RemoveHold(id); !errors.Is(err, storage.ErrHoldNotFound) {
				failure = cmp.Or(failure, err)
			}
		}
	}
	return failure
}

func (n *Node) answerExchange(r *http.Request) (any, error) {
	var theirs exchange
	if err := json.NewDecoder(r.Body).Decode(&theirs); err != nil {
		return nil, err
	}
	if theirs.Shared != nil {
		if err := n.merge(theirs.Shared); err != nil {
			return nil, err
		}
	}
	ours, _ := n.readShared() // what is missing from it is only not passed on
	answer := exchange{Digest: ours.digest()}
	if answer.Digest != theirs.Digest {
		answer.Shared = ours
	}
	var err error
	answer.Report, err = json.Marshal(n.view.OwnReport())
	return answer, err
}

// exchangeWith takes in a peer's copy if it differs. With push, the peer has taken in ours when it returns.
func (n *Node) exchangeWith(ctx context.Context, l *link, ours *shared, push bool) error {
	message := exchange{Digest: ours.digest()}
	if push {
		message.Shared = ours
	}
	var answer exchange
	if err := l.callJSON(ctx, http.MethodPost, "exchange", message, &answer); err != nil {
		return err
	}
	n.view.TakeReport(l.index, answer.Report)
	if answer.Shared != nil {
		if err := n.merge(answer.Shared); err != nil {
			n.Logger.Warn("holds from a peer cannot be stored; trying again", zap.Int("peer", l.index), zap.Error(err))
		}
	}
	return nil
}

// Spread gives the peers a change that was just made here. It returns the names of those that will get it only later.
func (n *Node) Spread(ctx context.Context) (unreached []string) {
	links := n.current().links
	if len(links) == 0 {
		return nil
	}
	ours, _ := n.readShared() // what is missing from it is only not passed on
	failures := forEach(links, func(l *link) error { return n.exchangeWith(ctx, l, ours, true) })
	for i, err := range failures {
		if err != nil {
			unreached = append(unreached, links[i].Name())
		}
	}
	return unreached
}

// forEach asks all at once, so that peers which hang cost no more than one.
func forEach(links []*link, ask func(*link) error) []error {
	failures := make([]error, len(links))
	var asking sync.WaitGroup
	for i, l := range links {
		asking.Go(func() { failures[i] = ask(l) })
	}
	asking.Wait()
	return failures
}
