package repair_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestVerifyReportsWhatACrashOrAHandLeft(t *testing.T) {
	Simulate(t, func(b *Bench) {
		b.Plant(layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli(), Raw: true}}, b.Unclosed(mux.Raw).Files)
		texts := func(mend bool) (found []string) {
			for _, problem := range b.Verify(mend) {
				found = append(found, fmt.Sprint(problem.Text, " ", problem.Repaired))
			}
			return found
		}
		Equal(b, "after a crash", fmt.Sprint(texts(true)), "[the segment was never closed true]")
		b.RequireSound()

		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_, err := repair.Verify(ctx, b.Folder(), repair.VerifyOptions{})
		Equal(b, "canceled", errors.Is(err, context.Canceled), true)

		Must(b, os.Remove(b.Segments("door")[0].Path))
		Equal(b, "without the companion", fmt.Sprint(texts(true)),
			"[the companion is missing: the streams beside it play, but cannot be checked, listed or deleted false]")
	})
}
