package onvif

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

// clockTolerance is the least change of the offset that could explain a refused token. Devices tell the time in whole seconds.
const clockTolerance = 2 * time.Second

var getTime = operation{namespace: deviceNamespace, name: "GetSystemDateAndTime", isPublic: true}

// clock is what is known of a device's clock. It serves tokens and termination times, never events.
type clock struct {
	// offset is how far it is ahead of the host's.
	offset time.Duration

	// headerOffset is by HTTP's Date header. That is only a second choice, since some devices put local time there.
	headerOffset time.Duration

	// needsLogin says that the time is not told to strangers. If it is not told to us either, we do not ask until nextLogin.
	needsLogin bool
	nextLogin  time.Time
}

func (k *clock) noteDateHeader(header string) {
	if date, err := http.ParseTime(header); err == nil {
		k.headerOffset = time.Until(date)
	}
}

// read takes the offset from an answer, and reports whether that held a time.
func (k *clock) read(answer *xmltree.Node) bool {
	utc := answer.Find("UTCDateTime")
	var parts [6]int
	for i, name := range []string{"Year", "Month", "Day", "Hour", "Minute", "Second"} {
		var err error
		if parts[i], err = strconv.Atoi(utc.Find(name).Text()); err != nil {
			return false
		}
	}
	told := time.Date(parts[0], time.Month(parts[1]), parts[2], parts[3], parts[4], parts[5], 0, time.UTC)
	if told.Year() < 1900 || told.Year() > 2200 {
		return false
	}
	k.offset = time.Until(told)
	return true
}

// measureClock fails only if the device does not answer. Without a time, the offset stays as it is, which is at first none.
func (c *client) measureClock(ctx context.Context) error {
	if !c.login.mayTry() {
		return c.login.failure()
	}
	if _, err := c.askTimeUnsigned(ctx); is[*networkError](err) {
		return err
	}
	if c.clock.needsLogin && !time.Now().Before(c.clock.nextLogin) && c.login.username != "" {
		defer c.login.spareTries()()
		answer, err := c.negotiate(ctx, request{operation: getTime, to: endpoint{url: c.address}})
		if c.clock.read(answer); isLoginError(err) {
			c.clock.nextLogin = time.Now().Add(lockoutWait)
		}
	}
	return nil
}

func (c *client) askTimeUnsigned(ctx context.Context) (isTold bool, err error) {
	if c.clock.needsLogin || !c.login.mayTry() {
		return false, nil
	}
	answer, err := c.exchange(ctx, request{operation: getTime, to: endpoint{url: c.address}}, unsigned)
	if refused, ok := errors.AsType[*refusal](err); ok {
		c.login.refused(refused)
		c.clock.needsLogin = true
		if c.login.way == unsigned && c.login.username != "" {
			c.login.way, _ = c.login.untried(nil)
		}
	}
	return c.clock.read(answer), err
}

// correctClock follows a refused token. It reports whether the offset has changed enough for another to be worth sending.
func (c *client) correctClock(ctx context.Context) bool {
	before := c.clock.offset
	if isTold, _ := c.askTimeUnsigned(ctx); !isTold {
		c.clock.offset = c.clock.headerOffset
	}
	return (c.clock.offset - before).Abs() > clockTolerance
}

// formatTime ends in Z, since some devices refuse +00:00.
func formatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05Z") }

// parseTime takes a time without a zone for UTC.
func parseTime(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
