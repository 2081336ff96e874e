package onvif

import (
	"strings"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

// notification is one message of a device. Its time is left out: that may be impossible, so events are stamped as they arrive.
type notification struct {
	// topic has no prefixes, as in RuleEngine/CellMotionDetector/Motion.
	topic string

	// operation is "initialized", "changed", "deleted", or empty.
	operation string

	// source says what the message is about, and data what became of that.
	source, data []item
}

type item struct{ name, value string }

func parseNotifications(answer *xmltree.Node) (notifications []notification) {
	for _, holder := range answer.All("NotificationMessage") {
		message := holder.Child("Message")
		if inner := message.Child("Message"); inner != nil {
			message = inner
		}
		notifications = append(notifications, notification{
			topic:     normalTopic(holder.Child("Topic").Text()),
			operation: strings.ToLower(message.Attr("PropertyOperation")),
			source:    append(parseItems(message.Child("Source")), parseItems(message.Child("Key"))...),
			data:      parseItems(message.Child("Data")),
		})
	}
	return notifications
}

func parseItems(list *xmltree.Node) (items []item) {
	for _, simple := range list.All("SimpleItem") {
		items = append(items, item{simple.Attr("Name"), simple.Attr("Value")})
	}
	return items
}

// normalTopic removes white space, the prefix of each part, and the //. of a filter that some devices echo.
func normalTopic(topic string) string {
	var parts []string
	for part := range strings.SplitSeq(topic, "/") {
		if part = strings.TrimSpace(part[strings.LastIndex(part, ":")+1:]); part != "" && part != "." {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, "/")
}
