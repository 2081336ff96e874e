package daemon

import (
	"context"
	"fmt"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/metrics"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

func TestCamerasBeginOneByOneAndCanBeStoppedBeforeTheirTurn(t *testing.T) {
	folder := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		check := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		cameras := make([]config.Camera, 50)
		for i := range cameras {
			source := ingest.Config{URL: filepath.Join(folder, "missing.sdp")}
			cameras[i] = config.Camera{Name: fmt.Sprint("c", i), Source: source, Format: storage.FMP4, SegmentDuration: time.Minute}
		}
		d := &daemon{Options: Options{Logger: zap.NewNop()}, metrics: metrics.New(), atStart: &config.Config{Storage: config.Storage{Path: folder}}}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		check(d.openStorage(ctx))
		plan, err := d.fleet.plan(cameras)
		check(err)
		check(d.fleet.carryOut(plan))

		time.Sleep(20 * startSpacing)
		synctest.Wait()
		tried := 0
		for _, camera := range d.fleet.Cameras() {
			if camera.Source.LastError != "" {
				tried++
			}
		}
		if tried != 20 {
			t.Errorf("%d cameras were tried in 20 turns", tried)
		}
		stop()
		stopped := time.Now()
		if check(d.finishFiles()); time.Since(stopped) >= startSpacing {
			t.Errorf("stopping took %v", time.Since(stopped))
		}
	})
}
