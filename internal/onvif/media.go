package onvif

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const maxProfiles = 256

// Stream is one profile of a device. It names no codec, since devices call H.265 H.264: only the stream itself is believed.
type Stream struct {
	// Profile is the name that the device gives it.
	Profile string

	// URL has the host that the user named, and no login before the host.
	URL string

	// Width and Height are 0 if the device does not say.
	Width, Height int

	// Channel tells the pictures of a device apart. Streams with the same one show the same.
	Channel string

	// token names the profile, and configuration its view of the channel.
	token, configuration string
}

// Description is what a device says about itself. Its texts are the device's own, and may hold anything.
type Description struct {
	Manufacturer, Model string
	Streams             []Stream
}

// Describe lists a device's streams. A wrong password costs at most four refused requests.
func Describe(ctx context.Context, device Device) (Description, error) {
	c, err := newClient(device, dialTCP)
	if err != nil {
		return Description{}, err
	}
	defer c.close()
	return c.describe(ctx)
}

func (c *client) describe(ctx context.Context) (Description, error) {
	found, err := c.connect(ctx)
	if err != nil {
		return Description{}, err
	}
	streams, err := c.streams(ctx, found, func([]Stream) bool { return true })
	if err != nil {
		return Description{}, err
	}
	// The name is a nicety, which some users may not read.
	information, _ := c.call(ctx, request{operation: operation{namespace: deviceNamespace, name: "GetDeviceInformation"}, to: endpoint{url: c.address}})
	return Description{information.Child("Manufacturer").Text(), information.Child("Model").Text(), streams}, nil
}

// mediaVersion holds what differs between the two media services.
type mediaVersion struct{ namespace, profileArguments, streamArguments string }

var (
	media2 = mediaVersion{media2Namespace, "<Type>All</Type>", "<Protocol>RTSP</Protocol>"}
	media1 = mediaVersion{mediaNamespace, "",
		"<StreamSetup><tt:Stream>RTP-Unicast</tt:Stream><tt:Transport><tt:Protocol>RTSP</tt:Protocol></tt:Transport></StreamSetup>"}
)

// streams asks Media2, and Media too if Media2 leaves anything out. Addresses take a request each, so they are asked for only if wanted.
func (c *client) streams(ctx context.Context, found services, wantsAddresses func(profiles []Stream) bool) ([]Stream, error) {
	var newer []Stream
	if found.media2 != nil {
		var err error
		newer, err = c.streamsOf(ctx, media2, found.media2, wantsAddresses)
		if err == nil && countSized(newer) == len(newer) {
			return newer, nil
		}
	}
	older, err := c.streamsOf(ctx, media1, found.media, wantsAddresses)
	if cmp.Or(cmp.Compare(len(older), len(newer)), cmp.Compare(countSized(older), countSized(newer))) > 0 {
		return older, nil
	}
	if len(newer) > 0 {
		return newer, nil
	}
	return nil, err
}

func countSized(streams []Stream) (n int) {
	for _, s := range streams {
		if s.Width > 0 {
			n++
		}
	}
	return n
}

// streamsOf returns the streams that it could get, and the reason if that is not all of them.
func (c *client) streamsOf(ctx context.Context, v mediaVersion, places []*url.URL, wantsAddresses func([]Stream) bool) (streams []Stream, failure error) {
	answer, place, err := c.callAny(ctx, places, request{operation: operation{namespace: v.namespace, name: "GetProfiles"}, arguments: v.profileArguments})
	if err != nil {
		return nil, err
	}
	profiles := parseProfiles(answer)
	if len(profiles) == 0 {
		return nil, errors.New("the device has no media profile")
	}
	if !wantsAddresses(profiles) {
		return profiles, nil
	}
	for _, stream := range profiles {
		answer, err := c.call(ctx, request{
			operation: operation{namespace: v.namespace, name: "GetStreamUri"}, to: endpoint{url: place},
			arguments: v.streamArguments + "<ProfileToken>" + xmltree.Escape(stream.token) + "</ProfileToken>",
		})
		given, ok := parseGiven(answer.Find("Uri").Text())
		switch {
		case isLoginError(err) || isTimeout(err):
			return streams, err
		case !ok || !strings.HasPrefix(given.scheme, "rtsp") || defaultPorts[given.scheme] == "":
			failure = cmp.Or(err, errors.New("GetStreamUri failed: the answer holds no RTSP address"))
		default:
			stream.URL = given.at(given.scheme, c.address.Hostname(), given.port).String()
			streams = append(streams, stream)
		}
	}
	return streams, failure
}

func parseProfiles(answer *xmltree.Node) (streams []Stream) {
	profiles := answer.All("Profiles")
	for _, profile := range profiles[:min(len(profiles), maxProfiles)] {
		source := cmp.Or(profile.Child("Configurations", "VideoSource"), profile.Child("VideoSourceConfiguration"))
		encoder := cmp.Or(profile.Child("Configurations", "VideoEncoder"), profile.Child("VideoEncoderConfiguration"))
		size := func(name string) int {
			pixels, _ := strconv.Atoi(encoder.Child("Resolution", name).Text())
			return min(max(pixels, 0), 1<<15)
		}
		streams = append(streams, Stream{
			Profile: profile.Child("Name").Text(), Width: size("Width"), Height: size("Height"),
			Channel: source.Child("SourceToken").Text(), token: profile.Attr("token"), configuration: source.Attr("token"),
		})
	}
	return slices.DeleteFunc(streams, func(s Stream) bool { return s.token == "" })
}
