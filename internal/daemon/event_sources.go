package daemon

import "github.com/recorder/recorder/internal/onvif"

// updateEventSources tells the hub which cameras have onvif, and which of them want events now. It needs the fleet's lock.
func (f *fleet) updateEventSources() {
	// A sub-stream goes by its camera's events, and may have a longer schedule.
	isWanted := map[string]bool{}
	for _, c := range f.cameras {
		if c.idle.Reason == "" {
			isWanted[c.settings.MainName()] = true
		}
	}
	var cameras []onvif.Camera
	for _, c := range f.cameras {
		settings := c.settings.ONVIF
		if settings.URL == "" || c.settings.ONVIFSecretProblem != "" {
			continue
		}
		camera := onvif.Camera{
			Name: c.name(), StreamURL: c.settings.Source.URL, IsResting: !isWanted[c.name()],
			Device: onvif.Device{URL: settings.URL, Username: settings.Username, Password: settings.Password, TLS: c.settings.ONVIFTrust.TLSConfig},
		}
		if c.idle.Reason == "" {
			camera.IsStreamRefused = c.waitsAfterRefusedLogin
		}
		cameras = append(cameras, camera)
	}
	f.eventSources.Set(cameras)
}

// eventSourceStatus also covers a camera that the hub is not told of, for lack of a secret. It needs the fleet's lock.
func (f *fleet) eventSourceStatus(c *camera) *onvif.Status {
	if problem := c.settings.ONVIFSecretProblem; problem != "" {
		return &onvif.Status{Problem: problem}
	}
	return f.eventSources.Status(c.name())
}
