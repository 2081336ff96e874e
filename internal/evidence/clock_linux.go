package evidence

import (
	"time"

	"golang.org/x/sys/unix"
)

func readClock() clockState {
	var timex unix.Timex // with no mode set, the call changes nothing
	state, err := unix.Adjtimex(&timex)
	return describeClock(state, timex, err)
}

func describeClock(state int, timex unix.Timex, err error) clockState {
	const basis = "the kernel's status (adjtimex) on the exporting host, at the time of the export"
	switch {
	case err != nil:
		return unknownClock("the kernel's status (adjtimex) cannot be read: " + err.Error())
	case state == unix.TIME_ERROR || timex.Status&unix.STA_UNSYNC != 0:
		return clockState{Synchronised: "no", Basis: basis}
	}
	return clockState{Synchronised: "yes", MaxErrorSeconds: new((time.Duration(timex.Maxerror) * time.Microsecond).Seconds()), Basis: basis}
}
