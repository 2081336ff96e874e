package evidence

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestTheClockCountsAsSynchronisedOnlyIfTheKernelSaysSo(t *testing.T) {
	if got := describeClock(unix.TIME_OK, unix.Timex{Status: unix.STA_PLL, Maxerror: 250000}, nil); got.Synchronised != "yes" || *got.MaxErrorSeconds != 0.25 {
		t.Errorf("a synchronised clock: %+v", got)
	}
	if got := describeClock(unix.TIME_ERROR, unix.Timex{Status: unix.STA_UNSYNC, Maxerror: 16e6}, nil); got.Synchronised != "no" || got.MaxErrorSeconds != nil {
		t.Errorf("a free-running clock: %+v", got)
	}
	if got := describeClock(0, unix.Timex{}, unix.EPERM); got.Synchronised != "unknown" || !strings.Contains(got.Basis, "not permitted") {
		t.Errorf("a call that is filtered: %+v", got)
	}
}
