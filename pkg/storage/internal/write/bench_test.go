package write

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
	"github.com/recorder/recorder/test/testtool"
)

func TestMain(m *testing.M) {
	testtool.ProtectSimulatedTime()
	m.Run()
}

// bench has writers, and nothing that recovers or deletes.
type bench struct {
	*Bench
	*Writers
	stop func()
}

func simulate(t *testing.T, test func(*bench)) {
	t.Helper()
	Simulate(t, func(base *Bench) {
		b := &bench{Bench: base, stop: func() {}}
		defer func() { b.stop() }()
		test(b)
	})
}

func newWriters(folder layout.Folder, syncInterval time.Duration) *Writers {
	return NewWriters(Destination{Folder: folder, Active: &Active{}, Claim: func() error { return nil }, Room: FullDisk{}}, syncInterval, zap.NewNop())
}

func (b *bench) start(syncInterval time.Duration) {
	b.Writers = newWriters(b.FaultyFolder(), syncInterval)
	b.stop = sync.OnceFunc(b.Close)
	synctest.Wait()
}

type camera struct {
	*Camera
	*Writer
}

func (b *bench) camera(name string, format mux.Format, segment time.Duration) *camera {
	b.Helper()
	w, err := b.New(name, format, segment)
	Must(b, err)
	w.Begin(true)
	return &camera{b.NewCamera(name, w.Write), w}
}

func (c *camera) finish() { <-c.Stop() }
