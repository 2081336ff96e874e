package daemon

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
)

func TestAFullNotifySocketHoldsNothingUpAndGetsTheLatestState(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		socket := make(chan string)
		s := newSystemd(zap.NewNop(), func(message string) error {
			socket <- message
			return nil
		})
		start := time.Now()
		for range 100 {
			s.reloading()
			s.ready()
		}
		for range 100 {
			s.alive("recording")
		}
		s.stopping()
		s.ready()
		if s.close(); time.Since(start) != lastMessageTimeout {
			t.Errorf("waited %v", time.Since(start))
		}

		go func() {
			<-s.delivered
			close(socket)
		}()
		var states []string
		for message := range socket {
			state, _, _ := strings.Cut(message, "=")
			states = append(states, state)
		}
		if len(states) > maxWaitingMessages+1 || !slices.Equal(states[len(states)-3:], []string{"RELOADING", "READY", "STOPPING"}) {
			t.Errorf("got %v", states)
		}
	})
}
