package simulator

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const parameterNamespace = "http://simulator.example/event"

type subscription struct {
	queue         []Notification
	lifetime      time.Duration
	expires       time.Time
	pulls         int // that wait now
	arrived, lost chan struct{}
}

func (d *Device) expire() {
	maps.DeleteFunc(d.subscriptions, func(_ string, s *subscription) bool {
		return time.Now().After(s.expires) && (s.pulls == 0 || d.options.PullDoesNotExtend)
	})
}

func (d *Device) serveEvents(r request) (string, fault) {
	o := &d.options
	d.expire()
	if o.NeedsAddressing && (!strings.HasSuffix(r.header.Child("Action").Text(), "/"+r.operation+"Request") ||
		r.header.Child("To").Text() == "" || r.header.Child("MessageID").Text() == "") {
		return "", "MessageAddressingHeaderRequired"
	}
	if r.operation == "CreatePullPointSubscription" && r.URL.Path == eventsPath && !o.NoPullPoint {
		return d.subscribe(r)
	}

	id := strings.TrimPrefix(r.URL.Path, pullPath)
	switch parameter := r.header.Child("SubscriptionId"); {
	case o.ReferenceParameters && parameter != nil && parameter.Name.Space == parameterNamespace && parameter.Attr("IsReferenceParameter") == "true":
		id = parameter.Text()
	case o.PullsAtEventService && r.URL.Path == eventsPath:
		id = strconv.Itoa(d.stats.Created)
	case o.PullsAtEventService:
		id = ""
	}
	switch s := d.subscriptions[id]; {
	case r.operation == "CreatePullPointSubscription":
	case s == nil:
		return "", "ResourceUnknown"
	case r.operation == "PullMessages":
		return d.pull(r, s)
	case r.operation == "Renew" && !o.NoRenew:
		return d.extend(s, r.arguments.Child("TerminationTime").Text())
	case r.operation == "Unsubscribe":
		delete(d.subscriptions, id)
		return "", ""
	}
	return "", notSupported
}

func (d *Device) subscribe(r request) (string, fault) {
	o, termination := &d.options, r.arguments.Child("InitialTerminationTime").Text()
	switch {
	case termination == "" && o.NeedsTermination:
		return "", "InvalidArgVal"
	case len(d.subscriptions) >= cmp.Or(o.Slots, 10):
		return "", "SubscribeCreationFailed"
	}
	s := &subscription{arrived: make(chan struct{}, 1), lost: make(chan struct{})}
	times, failure := d.extend(s, cmp.Or(termination, "PT1M"))
	if failure != "" {
		return "", failure
	}
	for _, n := range d.properties {
		n.Operation = "Initialized"
		s.queue = append(s.queue, n)
	}
	d.stats.Created++
	id := strconv.Itoa(d.stats.Created)
	d.subscriptions[id] = s
	d.stats.MostLive = max(d.stats.MostLive, len(d.subscriptions))

	address, parameters := d.origin(r)+pullPath+id, ""
	if o.ReferenceParameters {
		address = d.origin(r) + eventsPath
		parameters = fmt.Sprintf(`<wsa:ReferenceParameters><dom0:SubscriptionId xmlns:dom0="%s">%s</dom0:SubscriptionId></wsa:ReferenceParameters>`,
			parameterNamespace, id)
	}
	if o.SubscriptionAddress != nil {
		address = o.SubscriptionAddress(address)
	}
	return fmt.Sprintf(`<tev:SubscriptionReference><wsa:Address>%s</wsa:Address>%s</tev:SubscriptionReference>%s`,
		xmltree.Escape(address), parameters, times), ""
}

// parseDuration reads the likes of PT1M30S.
func parseDuration(text string) (time.Duration, bool) {
	rest, ok := strings.CutPrefix(text, "PT")
	d, err := time.ParseDuration(strings.ToLower(rest))
	return d, ok && err == nil
}

// extend takes an absolute time only if that ends in Z.
func (d *Device) extend(s *subscription, termination string) (times string, _ fault) {
	o := &d.options
	lifetime, isRelative := parseDuration(termination)
	if end, err := time.Parse("2006-01-02T15:04:05Z", termination); err == nil {
		lifetime = end.Sub(d.now())
	}
	if lifetime <= 0 || isRelative && o.RefusesRelativeTime {
		return "", "UnacceptableTerminationTime"
	}
	s.lifetime = cmp.Or(o.Lifetime, lifetime)
	reported := s.lifetime
	if isRelative && o.MisreadsRelativeTime {
		s.lifetime, reported = 3*time.Second, 0
	}
	s.expires = time.Now().Add(s.lifetime)
	return d.formatTimes("wsnt", reported), ""
}

func (d *Device) formatTimes(prefix string, left time.Duration) string {
	return fmt.Sprintf(`<%s:CurrentTime>%s</%[1]s:CurrentTime><%[1]s:TerminationTime>%[3]s</%[1]s:TerminationTime>`,
		prefix, d.formatTime(d.now()), d.formatTime(d.now().Add(left)))
}

func (d *Device) pull(r request, s *subscription) (string, fault) {
	wait, ok := parseDuration(r.arguments.Child("Timeout").Text())
	limit, _ := strconv.Atoi(r.arguments.Child("MessageLimit").Text())
	if !ok || limit < 1 {
		return "", "InvalidArgVal"
	}
	o := d.options
	select {
	case <-s.arrived:
	default:
	}
	if len(s.queue) == 0 {
		d.await(r, s, cmp.Or(o.HangsUpAfter, o.HoldsPullsFor, wait))
	}
	if !o.PullDoesNotExtend {
		s.expires = time.Now().Add(s.lifetime)
	}
	if len(s.queue) == 0 && o.HangsUpAfter > 0 {
		panic(http.ErrAbortHandler)
	}
	var out strings.Builder
	out.WriteString(d.formatTimes("tev", time.Until(s.expires)))
	taken := min(limit, len(s.queue))
	for _, n := range s.queue[:taken] {
		out.WriteString(d.formatNotification(n))
	}
	s.queue = s.queue[taken:]
	for _, n := range d.properties {
		if o.RepeatsFalse && n.isOff() && len(s.queue) == 0 {
			out.WriteString(d.formatNotification(n))
		}
	}
	if taken > 0 && d.options.GarblesNotifications {
		return out.String()[:out.Len()/2] + "<<", ""
	}
	return out.String(), ""
}

// await lets go of the device's lock while a pull waits.
func (d *Device) await(r request, s *subscription, wait time.Duration) {
	s.pulls++
	d.mu.Unlock()
	defer func() {
		d.mu.Lock()
		s.pulls--
	}()
	select {
	case <-s.arrived:
	case <-time.After(wait):
	case <-s.lost:
		panic(http.ErrAbortHandler)
	case <-r.Context().Done():
		panic(http.ErrAbortHandler)
	}
}
