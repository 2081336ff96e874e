package simulator

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

func (d *Device) serveDevice(r request) (string, fault) {
	o, origin := &d.options, xmltree.Escape(d.origin(r))
	var out strings.Builder
	switch {
	case r.operation == "GetSystemDateAndTime":
		out.WriteString(`<tds:SystemDateAndTime><tt:DateTimeType>Manual</tt:DateTimeType><tt:DaylightSavings>false</tt:DaylightSavings>`)
		if now := d.now(); !o.OmitsTime {
			fmt.Fprintf(&out, `<tt:UTCDateTime><tt:Time><tt:Hour>%d</tt:Hour><tt:Minute>%d</tt:Minute><tt:Second>%d</tt:Second></tt:Time>`+
				`<tt:Date><tt:Year>%d</tt:Year><tt:Month>%d</tt:Month><tt:Day>%d</tt:Day></tt:Date></tt:UTCDateTime>`,
				now.Hour(), now.Minute(), now.Second(), now.Year(), now.Month(), now.Day())
		}
		out.WriteString(`</tds:SystemDateAndTime>`)
	case r.operation == "GetServices" && !o.NoGetServices:
		service := func(namespace, path string) {
			fmt.Fprintf(&out, `<tds:Service><tds:Namespace>http://www.onvif.org/%s/wsdl</tds:Namespace><tds:XAddr>%s</tds:XAddr>`+
				`<tds:Version><tt:Major>2</tt:Major><tt:Minor>60</tt:Minor></tds:Version></tds:Service>`, namespace, origin+path)
		}
		service("ver10/device", devicePath)
		service("ver10/media", mediaPath)
		if !o.NoMedia2 {
			service("ver20/media", media2Path)
		}
		if !o.HidesEvents {
			service("ver10/events", eventsPath)
		}
	case r.operation == "GetCapabilities":
		fmt.Fprintf(&out, `<tds:Capabilities><tt:Device><tt:XAddr>%s</tt:XAddr></tt:Device>`, origin+devicePath)
		if !o.HidesEvents {
			fmt.Fprintf(&out, `<tt:Events><tt:XAddr>%s</tt:XAddr><tt:WSPullPointSupport>%t</tt:WSPullPointSupport></tt:Events>`,
				origin+eventsPath, !o.DeniesPullPoint)
		}
		fmt.Fprintf(&out, `<tt:Media><tt:XAddr>%s</tt:XAddr></tt:Media></tds:Capabilities>`, origin+mediaPath)
	case r.operation == "GetDeviceInformation":
		fmt.Fprintf(&out, `<tds:Manufacturer>Simulated</tds:Manufacturer><tds:Model>%s</tds:Model><tds:FirmwareVersion>1</tds:FirmwareVersion>`+
			`<tds:SerialNumber>1</tds:SerialNumber><tds:HardwareId>1</tds:HardwareId>`, xmltree.Escape(o.Model))
	default:
		return "", notSupported
	}
	return out.String(), ""
}

// SourceToken names a channel in profiles and notifications.
func SourceToken(channel int) string { return fmt.Sprint("source", channel) }

// ConfigurationToken is the other name by which a notification may refer to a channel.
func ConfigurationToken(channel int) string { return fmt.Sprint("view", channel) }

func profileToken(index int) string { return fmt.Sprint("profile", index) }

// configurations returns the source and the encoder of a profile, in elements of the given names. Every encoder says H264, as many do.
func (p Profile) configurations(source, encoder string, omitsEncoder bool) string {
	text := fmt.Sprintf(`<%s token="%s"><tt:Name>view</tt:Name><tt:UseCount>1</tt:UseCount><tt:SourceToken>%s</tt:SourceToken>`+
		`<tt:Bounds x="0" y="0" width="4000" height="3000"/></%[1]s>`, source, ConfigurationToken(p.Channel), SourceToken(p.Channel))
	if omitsEncoder {
		return text
	}
	return text + fmt.Sprintf(`<%s token="encoder"><tt:Name>encoder</tt:Name><tt:UseCount>1</tt:UseCount><tt:Encoding>H264</tt:Encoding>`+
		`<tt:Resolution><tt:Width>%d</tt:Width><tt:Height>%d</tt:Height></tt:Resolution><tt:Quality>5</tt:Quality></%[1]s>`, encoder, p.Width, p.Height)
}

func (d *Device) streamAddress(r request) (string, fault) {
	for i, profile := range d.options.Profiles {
		if r.arguments.Child("ProfileToken").Text() == profileToken(i) && profile.URL != "" {
			return xmltree.Escape(profile.URL), ""
		}
	}
	return "", "NoProfile"
}

func (d *Device) serveMedia(r request) (string, fault) {
	var out strings.Builder
	switch r.operation {
	case "GetProfiles":
		for i, p := range d.options.Profiles {
			fmt.Fprintf(&out, `<trt:Profiles token="%s" fixed="true"><tt:Name>%s</tt:Name>%s</trt:Profiles>`, profileToken(i), xmltree.Escape(p.Name),
				p.configurations("tt:VideoSourceConfiguration", "tt:VideoEncoderConfiguration", d.options.OmitsEncoder))
		}
	case "GetVideoSources":
		var listed []int
		for _, p := range d.options.Profiles {
			if !slices.Contains(listed, p.Channel) {
				listed = append(listed, p.Channel)
				fmt.Fprintf(&out, `<trt:VideoSources token="%s"><tt:Framerate>25</tt:Framerate><tt:Resolution><tt:Width>%d</tt:Width>`+
					`<tt:Height>%d</tt:Height></tt:Resolution></trt:VideoSources>`, SourceToken(p.Channel), p.Width, p.Height)
			}
		}
	case "GetStreamUri":
		if setup := r.arguments.Child("StreamSetup"); setup.Child("Stream").Text() != "RTP-Unicast" || setup.Child("Transport", "Protocol") == nil {
			return "", "InvalidStreamSetup"
		}
		address, failure := d.streamAddress(r)
		return `<trt:MediaUri><tt:Uri>` + address + `</tt:Uri><tt:InvalidAfterConnect>false</tt:InvalidAfterConnect>` +
			`<tt:InvalidAfterReboot>false</tt:InvalidAfterReboot><tt:Timeout>PT0S</tt:Timeout></trt:MediaUri>`, failure
	default:
		return "", notSupported
	}
	return out.String(), ""
}

func (d *Device) serveMedia2(r request) (string, fault) {
	switch {
	case d.options.BrokenMedia2:
		return "", "Action"
	case r.operation == "GetProfiles" && d.options.EmptyMedia2:
		return "", ""
	case r.operation == "GetProfiles":
		var out strings.Builder
		for i, p := range d.options.Profiles {
			fmt.Fprintf(&out, `<tr2:Profiles token="%s" fixed="true"><tr2:Name>%s</tr2:Name>`, profileToken(i), xmltree.Escape(p.Name))
			if r.arguments.Child("Type").Text() == "All" {
				fmt.Fprintf(&out, `<tr2:Configurations>%s</tr2:Configurations>`, p.configurations("tr2:VideoSource", "tr2:VideoEncoder", d.options.OmitsEncoder2))
			}
			out.WriteString(`</tr2:Profiles>`)
		}
		return out.String(), ""
	case r.operation == "GetStreamUri" && r.arguments.Child("Protocol") != nil:
		address, failure := d.streamAddress(r)
		return `<tr2:Uri>` + address + `</tr2:Uri>`, failure
	}
	return "", notSupported
}
