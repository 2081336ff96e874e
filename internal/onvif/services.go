package onvif

import (
	"context"
	"net/url"
	"strings"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const (
	deviceNamespace = "http://www.onvif.org/ver10/device/wsdl"
	mediaNamespace  = "http://www.onvif.org/ver10/media/wsdl"
	media2Namespace = "http://www.onvif.org/ver20/media/wsdl"
	eventsNamespace = "http://www.onvif.org/ver10/events/wsdl"
)

var (
	getServices     = operation{namespace: deviceNamespace, name: "GetServices", isPublic: true}
	getCapabilities = operation{namespace: deviceNamespace, name: "GetCapabilities", isPublic: true}
)

// services holds the places at which each service may be.
type services struct{ media, media2, events []*url.URL }

// connect measures the device's clock and finds its services. What a device says it supports is ignored, since it may be wrong either way.
func (c *client) connect(ctx context.Context) (services, error) {
	if err := c.measureClock(ctx); err != nil {
		return services{}, err
	}
	device := endpoint{url: c.address}
	given := map[string]string{}
	answer, err := c.call(ctx, request{operation: getServices, to: device, arguments: "<IncludeCapability>false</IncludeCapability>"})
	for _, service := range answer.All("Service") {
		given[strings.TrimSuffix(service.Child("Namespace").Text(), "/")] = service.Child("XAddr").Text()
	}
	if given[eventsNamespace] == "" || given[mediaNamespace] == "" {
		answer, olderErr := c.call(ctx, request{operation: getCapabilities, to: device, arguments: "<Category>All</Category>"})
		if err != nil && olderErr != nil {
			return services{}, olderErr
		}
		for namespace, name := range map[string]string{deviceNamespace: "Device", mediaNamespace: "Media", eventsNamespace: "Events"} {
			if given[namespace] == "" {
				given[namespace] = answer.Child("Capabilities", name, "XAddr").Text()
			}
		}
	}
	own, _ := parseGiven(given[deviceNamespace])
	c.ownPort = own.port

	// A service that is not listed may still answer, at the device service or at its usual path.
	find := func(namespace, usualPath string) []*url.URL {
		if places := c.locate(given[namespace]); places != nil {
			return places
		}
		return append([]*url.URL{c.address}, c.locate(usualPath)...)
	}
	return services{
		media: find(mediaNamespace, "/onvif/media_service"), media2: c.locate(given[media2Namespace]), events: find(eventsNamespace, "/onvif/event_service"),
	}, nil
}

// callAny tries each place in turn, and returns the one that answers, or else the first one's error.
func (c *client) callAny(ctx context.Context, places []*url.URL, r request) (answer *xmltree.Node, place *url.URL, first error) {
	for _, place := range places {
		r.to = endpoint{url: place}
		answer, err := c.call(ctx, r)
		if err == nil || isLoginError(err) {
			return answer, place, err
		}
		if first == nil {
			first = err
		}
	}
	return nil, nil, first
}
