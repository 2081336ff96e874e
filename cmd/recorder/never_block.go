package main

import (
	"io"
	"time"

	"github.com/recorder/recorder/internal/logging"
)

// flushTimeout fits between the 4.5 s that the daemon may take to stop and the 5 s that users are promised.
const flushTimeout = 400 * time.Millisecond

// neverBlock queues all that is written from now on, the final error included, so that output which nobody reads holds up
// neither recording nor the exit. It returns the queue of standard error.
func (c *console) neverBlock() *logging.Queue {
	log := logging.NewQueue(c.err)
	c.out, c.err = logging.NewQueue(c.out), log
	return log
}

// flush gives what neverBlock has queued a last chance to be written.
func (c *console) flush() {
	deadline := time.Now().Add(flushTimeout)
	for _, out := range []io.Writer{c.err, c.out} {
		if queue, ok := out.(*logging.Queue); ok {
			queue.Flush(deadline)
		}
	}
}
