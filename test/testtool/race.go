package testtool

import (
	"runtime"
	"runtime/debug"
	"slices"
)

// HasRaceDetector reports whether the tests were built with -race.
func HasRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// ProtectSimulatedTime is for the TestMain of a package that runs many goroutines under testing/synctest.
// In Go 1.26 a bubble's timers share one race context, and the detector itself crashes when two threads fire them
// at once (golang/go#78156). With one thread it still finds races, since it goes by what orders two accesses.
func ProtectSimulatedTime() {
	if HasRaceDetector() {
		runtime.GOMAXPROCS(1)
	}
}
