package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"time"
)

// timerSlack is how late the kernel may end a sleep. While any goroutine runs, Go's monitor thread takes naps of 20 µs,
// and on a single core each one interrupts the work. The price is that a write which blocks holds up the goroutines behind it
// for two naps, so the slack stays small.
const timerSlack = time.Millisecond

// tuneRuntime suits Go's runtime to a process that wakes a few times a second and moves many bytes.
func tuneRuntime(isProfiled bool) {
	// The heap is mostly buffers, which cost little to collect around, and recording makes almost no garbage.
	// Go's default would let the rest grow to the same size again.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(10)
	}
	if !isProfiled {
		runtime.MemProfileRate = 0
	}
	setTimerSlack(timerSlack)
}
