package onvif

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const (
	// wantedLifetime is short, so that a subscription that was never ended soon frees its slot.
	wantedLifetime = time.Minute

	// A device's own choice of lifetime is believed down to minLifetime. guessedLifetime stands in for one that makes no sense.
	minLifetime     = 4 * time.Second
	guessedLifetime = 20 * time.Second

	messageLimit      = 100
	maxParameterBytes = 4096

	notificationNamespace = "http://docs.oasis-open.org/wsn/b-2"
	managerActions        = "http://docs.oasis-open.org/wsn/bw-2/SubscriptionManager/"
)

var (
	createPullPoint = operation{namespace: eventsNamespace, name: "CreatePullPointSubscription",
		action: eventsNamespace + "/EventPortType/CreatePullPointSubscriptionRequest"}
	pullMessages = operation{namespace: eventsNamespace, name: "PullMessages", action: eventsNamespace + "/PullPointSubscription/PullMessagesRequest"}
	renew        = operation{namespace: notificationNamespace, name: "Renew", action: managerActions + "RenewRequest"}
	unsubscribe  = operation{namespace: notificationNamespace, name: "Unsubscribe", action: managerActions + "UnsubscribeRequest"}
)

// pullPoint is a subscription that a device holds for us.
type pullPoint struct {
	client *client

	// to is where requests go. others is where the subscription may be instead, until a pull has worked.
	to     endpoint
	others []*url.URL

	renewAt time.Time
}

func (c *client) subscribe(ctx context.Context, places []*url.URL) (*pullPoint, error) {
	p := &pullPoint{client: c}
	var service *url.URL
	// The termination time is optional, but Tapo fails without it.
	answer, err := p.withTermination("InitialTerminationTime", func(arguments string) (answer *xmltree.Node, err error) {
		answer, service, err = c.callAny(ctx, places, request{operation: createPullPoint, arguments: arguments})
		return answer, err
	})
	if err != nil {
		return nil, err
	}
	reference := answer.Child("SubscriptionReference")
	name := reference.Child("Address").Text()
	places = append(c.locate(name), service)
	p.to.url, p.others = places[0], places[1:]
	if given, err := url.Parse(name); err == nil && given.Host != "" && len(name) <= maxAddressBytes {
		p.to.name = name
	}
	for _, parameter := range reference.Child("ReferenceParameters").Children() {
		if markup, ok := parameter.Markup(` wsa:IsReferenceParameter="true"`, maxParameterBytes-len(p.to.parameters)); ok {
			p.to.parameters += markup
		} else {
			break
		}
	}
	return p, nil
}

// withTermination sends a request with a relative time or an absolute one, whichever the device takes, and plans the next renewal.
func (p *pullPoint) withTermination(element string, send func(arguments string) (*xmltree.Node, error)) (answer *xmltree.Node, err error) {
	c := p.client
	for _, isAbsolute := range []bool{c.absoluteTimes, !c.absoluteTimes} {
		sent := time.Now()
		termination := formatDuration(wantedLifetime)
		if isAbsolute {
			termination = formatTime(sent.Add(c.clock.offset + wantedLifetime))
		}
		if answer, err = send(fmt.Sprintf("<%s>%s</%[1]s>", element, termination)); is[*answerError](err) {
			continue
		} else if err != nil {
			break
		}
		lifetime, isKnown := c.lifetimeIn(answer)
		c.absoluteTimes, p.renewAt = isAbsolute, sent.Add(guessedLifetime/2)
		switch {
		case isKnown && lifetime > 0:
			p.renewAt = sent.Add(min(max(lifetime, minLifetime), wantedLifetime) / 2)
		case isKnown && !isAbsolute:
			// The device took the relative time, and made nothing of it.
			c.absoluteTimes, p.renewAt = true, sent.Add(minLifetime/2)
		}
		break
	}
	return answer, err
}

// lifetimeIn takes both times from the device, so that its clock does not matter.
func (c *client) lifetimeIn(answer *xmltree.Node) (time.Duration, bool) {
	end, isKnown := parseTime(answer.Child("TerminationTime").Text())
	now, ok := parseTime(answer.Child("CurrentTime").Text())
	if !ok {
		now = time.Now().Add(c.clock.offset)
	}
	return end.Sub(now), isKnown
}

func formatDuration(d time.Duration) string { return fmt.Sprintf("PT%dS", d/time.Second) }

// pull asks the device to wait so long for notifications, and itself waits for as long as patience.
func (p *pullPoint) pull(ctx context.Context, wait, patience time.Duration) ([]notification, error) {
	arguments := fmt.Sprintf("<Timeout>%s</Timeout><MessageLimit>%d</MessageLimit>", formatDuration(wait), messageLimit)
	answer, err := p.client.call(ctx, request{operation: pullMessages, to: p.to, arguments: arguments, wait: patience})
	return parseNotifications(answer), err
}

// tryElsewhere moves on to the next place at which the subscription may be, and after the last one back to the first.
func (p *pullPoint) tryElsewhere() {
	places := append(p.others, p.to.url)
	p.to.url, p.others = places[0], places[1:]
}

// renew is needed even while pulling, since a pull does not extend the subscription on an Axis.
func (p *pullPoint) renew(ctx context.Context) error {
	p.renewAt = time.Now().Add(guessedLifetime / 2)
	_, err := p.withTermination("TerminationTime", func(arguments string) (*xmltree.Node, error) {
		return p.client.call(ctx, request{operation: renew, to: p.to, arguments: arguments})
	})
	return err
}

func (p *pullPoint) unsubscribe(ctx context.Context) (err error) {
	for range 1 + len(p.others) {
		if _, err = p.client.call(ctx, request{operation: unsubscribe, to: p.to}); err == nil || isLoginError(err) {
			break
		}
		p.tryElsewhere()
	}
	return err
}
