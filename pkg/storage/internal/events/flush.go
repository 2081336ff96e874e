package events

import (
	"errors"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"
)

// run sleeps while nothing waits, and otherwise writes once a second.
func (l *Log) run() {
	defer close(l.done)
	defer l.flush(true)
	for {
		select {
		case <-l.stop:
			return
		case <-l.wake:
		}
		for isWaiting := true; isWaiting; {
			isWaiting = l.flush(false)
			select {
			case <-l.stop:
				return
			case <-time.After(flushInterval):
			}
		}
	}
}

// flush reports whether anything is left for later.
func (l *Log) flush(isLast bool) (isWaiting bool) {
	l.mu.Lock()
	cameras := maps.Clone(l.cameras)
	l.mu.Unlock()
	for camera, c := range cameras {
		l.mu.Lock()
		batch := c.take(isLast, time.Duration(l.listeningInterval.Load()))
		l.mu.Unlock()
		var err error
		// Listening comes after the events, so that it never vouches for one that is not stored.
		if records := slices.Concat(batch.events, batch.listening); len(records) > 0 {
			err = l.write(func() error { return appendRecords(l.folder, camera, records, batch.mustSync) })
		}
		l.mu.Lock()
		isNews := c.settle(batch, err)
		isWaiting = isWaiting || len(c.events)+len(c.listening) > 0 || c.lost.kind == typeLost
		l.mu.Unlock()
		if isNews {
			l.log.Warn("events cannot be stored", zap.String("camera", camera), zap.Error(err))
		}
	}
	return isWaiting
}

type batch struct {
	events, listening []record

	// mustSync is not set for an event that only goes on: a power cut then costs some of its length, not the event.
	mustSync bool
}

func (c *cameraLog) take(all bool, listeningInterval time.Duration) batch {
	b := batch{events: c.events, mustSync: c.hasNewEvent}
	if c.lost.kind == typeLost {
		b.events = append(b.events, c.lost)
	}
	c.events, c.lost, c.hasNewEvent = nil, record{}, false
	if now := time.Now(); len(c.listening) > 0 && (all || !now.Before(c.listeningDue)) {
		b.listening, c.listening, c.listeningDue = c.listening, nil, now.Add(listeningInterval)
	}
	return b
}

// settle puts a batch that failed back into the queue, and reports whether that failure is the first in a row.
func (c *cameraLog) settle(b batch, err error) (isNews bool) {
	if len(b.events)+len(b.listening) == 0 {
		return false
	}
	isNews, c.isFailing = err != nil && !c.isFailing, err != nil
	switch {
	case errors.Is(err, ErrTooMany):
		c.stats.Dropped += uint64(len(b.events))
	case err != nil:
		newer := *c
		c.events, c.listening = b.events, b.listening
		if last := len(c.events) - 1; last >= 0 && c.events[last].kind == typeLost {
			c.addLost(c.events[last])
			c.events = c.events[:last]
		}
		for _, r := range newer.events {
			c.queueEvent(r)
		}
		for _, r := range newer.listening {
			c.queueListening(r)
		}
		c.hasNewEvent = c.hasNewEvent || b.mustSync
	}
	return isNews
}
