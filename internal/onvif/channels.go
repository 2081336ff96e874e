package onvif

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"
)

// channelsTimeout bounds the delay of the first pull by a recorder with many channels.
const channelsTimeout = 20 * time.Second

// channels tells which picture of a device an event or a stream belongs to. It is empty for a device with one picture.
// Whatever cannot be placed counts for every camera of the device, since an event too many only keeps footage.
type channels []Stream

func (c *client) channels(ctx context.Context, found services) (channels, error) {
	ctx, cancel := context.WithTimeout(ctx, channelsTimeout)
	defer cancel()
	defer c.login.spareTries()()
	hasSeveral := func(streams []Stream) bool {
		return slices.ContainsFunc(streams, func(s Stream) bool { return s.Channel != streams[0].Channel })
	}
	streams, err := c.streams(ctx, found, hasSeveral)
	if !hasSeveral(streams) {
		return nil, err
	}
	return streams, nil
}

// only returns the channel of the streams that match, or "" unless there is exactly one.
func (all channels) only(matches func(Stream) bool) (channel string) {
	for _, stream := range all {
		if matches(stream) {
			if channel != "" && channel != stream.Channel {
				return ""
			}
			channel = stream.Channel
		}
	}
	return channel
}

// ofStream goes by the path, and by those parameters that the user wrote: devices add others, which the stream does not need.
func (all channels) ofStream(address string) string {
	wanted, ok := parseGiven(address)
	if !ok {
		return ""
	}
	return all.only(func(s Stream) bool {
		offered, ok := parseGiven(s.URL)
		return ok && strings.EqualFold(strings.Trim(offered.path.Path, "/"), strings.Trim(wanted.path.Path, "/")) &&
			agree(wanted.path.Query(), offered.path.Query())
	})
}

func agree(wanted, offered url.Values) bool {
	for key := range wanted {
		if offered.Has(key) && offered.Get(key) != wanted.Get(key) {
			return false
		}
	}
	return true
}

// ofNotification reads only the items that name a picture. The number of an input or a rule may look like one's token.
func (all channels) ofNotification(n notification) string {
	for _, source := range n.source {
		name := strings.ToLower(source.name)
		if name != "source" && !strings.HasPrefix(name, "videosource") {
			continue
		}
		// Devices mix the two tokens up, so the one that the name does not promise is tried second.
		tokens := []func(Stream) bool{
			func(s Stream) bool { return s.Channel == source.value },
			func(s Stream) bool { return s.configuration == source.value },
		}
		if strings.Contains(name, "configuration") {
			slices.Reverse(tokens)
		}
		for _, matches := range tokens {
			if channel := all.only(matches); channel != "" {
				return channel
			}
		}
	}
	return ""
}
