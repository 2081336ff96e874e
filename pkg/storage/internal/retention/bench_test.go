package retention

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
	"github.com/recorder/recorder/test/testtool"
)

// bench runs an Enforcer once a second in a folder to which nothing is written.
type bench struct {
	*Bench
	pins   Pins
	policy atomic.Pointer[Policy]
	latest atomic.Pointer[outcome]
	stop   func()
}

type outcome struct {
	Status
	Cameras map[string]catalog.Usage
	Error   string
}

func directly(store func() error) error { return store() }

const scanInterval = 2 * time.Minute

func TestMain(m *testing.M) {
	testtool.ProtectSimulatedTime()
	m.Run()
}

func simulate(t *testing.T, test func(*bench)) {
	t.Helper()
	Simulate(t, func(base *Bench) {
		b := &bench{Bench: base, stop: func() {}}
		defer func() { b.stop() }()
		test(b)
	})
}

func (b *bench) setPolicy(policy Policy) { b.policy.Store(&policy) }
func (b *bench) status() *outcome        { return b.latest.Load() }

func (b *bench) addHold(h Hold) (Hold, error) {
	return AddHold(b.Folder(), h, directly)
}

// start stands for a start of the recorder.
func (b *bench) start(policy Policy) {
	b.stop()
	b.setPolicy(policy)
	footage := catalog.New(b.FaultyFolder(), nil, func(layout.ID) {})
	e := NewEnforcer(Site{Folder: b.FaultyFolder(), Catalog: footage, Pins: &b.pins, Writing: outsider{}, Recovery: outsider{}, WallClock: b.Now, Log: zap.NewNop()})
	e.WatchClock()
	Must(b, e.Resume())
	stopping, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		defer e.Save()
		for elapsed := time.Duration(0); ; elapsed += time.Second {
			b.tick(e, footage, elapsed%scanInterval == 0)
			select {
			case <-stopping:
				return
			case <-time.After(time.Second):
			}
		}
	}()
	b.stop = sync.OnceFunc(func() {
		close(stopping)
		<-done
	})
	synctest.Wait()
}

func (b *bench) tick(e *Enforcer, footage *catalog.Catalog, scans bool) {
	e.WatchClock()
	var err error
	if scans {
		for err = footage.BeginScan(); footage.IsScanning(); {
			footage.CheckNext()
		}
		e.RemoveExpiredHolds()
	}
	for more := err == nil; more; {
		more, err = e.Enforce(*b.policy.Load())
	}
	e.SaveIfDue()
	b.latest.Store(&outcome{e.Status(), footage.Usage(), disk.Explain(err)})
}
