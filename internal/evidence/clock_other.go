//go:build !linux

package evidence

func readClock() clockState { return unknownClock("the clock's status is read only on Linux") }
