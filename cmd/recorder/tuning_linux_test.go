package main

import (
	"os"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

func TestEveryThreadGetsTheTimerSlack(t *testing.T) {
	if os.Geteuid() != 0 {
		testtool.Missing(t, "root, to read the slack of other threads")
	}
	defer setTimerSlack(timerSlack)
	setTimerSlack(123 * time.Microsecond)
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil || len(threads) < 2 {
		t.Fatalf("%d threads: %v", len(threads), err)
	}
	for _, thread := range threads {
		// A thread may have ended meanwhile.
		if slack, err := os.ReadFile("/proc/" + thread.Name() + "/timerslack_ns"); string(slack) != "123000\n" && !os.IsNotExist(err) {
			t.Errorf("thread %s has a slack of %q: %v", thread.Name(), slack, err)
		}
	}
}
