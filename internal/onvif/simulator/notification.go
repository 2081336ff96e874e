package simulator

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

// maxQueued bounds a subscription that nobody pulls.
const maxQueued = 10_000

// Items are the names and values of a notification's source or data.
type Items map[string]string

// Notification is a message about the scene.
type Notification struct {
	// Topic has no prefix.
	Topic string

	// Operation is "Changed" for a state, which later subscriptions are told of too, and empty for a moment.
	Operation string

	Source, Data Items
}

// State returns a notification that an item of the first channel is now true or false.
func State(topic, item string, isOn bool) Notification {
	return Notification{topic, "Changed", Items{"VideoSourceConfigurationToken": ConfigurationToken(0)}, Items{item: fmt.Sprint(isOn)}}
}

func (n Notification) isOff() bool {
	return slices.Contains(slices.Collect(maps.Values(n.Data)), "false")
}

// Raise queues notifications for every subscription.
func (d *Device) Raise(notifications ...Notification) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, n := range notifications {
		switch property := fmt.Sprint(n.Topic, n.Source); n.Operation {
		case "Changed":
			d.properties[property] = n
		case "Deleted":
			delete(d.properties, property)
		}
		if n.isOff() && d.options.NeverEnds {
			continue
		}
		for _, s := range d.subscriptions {
			if len(s.queue) < maxQueued {
				s.queue = append(s.queue, n)
			}
			select {
			case s.arrived <- struct{}{}:
			default:
			}
		}
	}
}

func (d *Device) formatTime(t time.Time) string {
	if d.options.ImpossibleTimes {
		return t.Format("2006-01-02T15:") + "61:00Z"
	}
	return t.Format(time.RFC3339)
}

func (d *Device) formatNotification(n Notification) string {
	topic, operation := "tns1:"+n.Topic, ""
	if d.options.PadsTopics {
		topic = "\n\t tns1:" + strings.ReplaceAll(n.Topic, "/", "/tnsvendor:") + "//. \n"
	}
	if n.Operation != "" {
		operation = ` PropertyOperation="` + n.Operation + `"`
	}
	return fmt.Sprintf(`<wsnt:NotificationMessage><wsnt:Topic Dialect="http://www.onvif.org/ver10/tev/topicExpression/ConcreteSet">%s</wsnt:Topic>`+
		`<wsnt:Message><tt:Message UtcTime="%s"%s><tt:Source>%s</tt:Source><tt:Data>%s</tt:Data></tt:Message></wsnt:Message></wsnt:NotificationMessage>`,
		xmltree.Escape(topic), d.formatTime(d.now()), operation, d.formatItems(n.Source), d.formatItems(n.Data))
}

func (d *Device) formatItems(items Items) string {
	var out strings.Builder
	for name, value := range items {
		value = cmp.Or(Items{"true": d.options.On, "false": d.options.Off}[value], value)
		fmt.Fprintf(&out, `<tt:SimpleItem Name="%s" Value="%s"/>`, xmltree.Escape(name), xmltree.Escape(value))
	}
	return out.String()
}
