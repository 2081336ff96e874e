package simulator

import (
	"bytes"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

// AnswerProbes answers WS-Discovery until conn is closed. types are those that the device has, such as "tds:Device",
// and addresses is the list that it gives for its device service.
func (d *Device) AnswerProbes(conn net.PacketConn, types []string, addresses string) {
	localName := func(name string) string { return name[strings.Index(name, ":")+1:] }
	lacks := func(wanted string) bool {
		return !slices.ContainsFunc(types, func(own string) bool { return localName(own) == localName(wanted) })
	}
	for buffer := make([]byte, 1<<16); ; {
		size, sender, err := conn.ReadFrom(buffer)
		if err != nil {
			return
		}
		document, _ := xmltree.Read(bytes.NewReader(buffer[:size]))
		probe := document.Child("Body", "Probe")
		if probe == nil || slices.ContainsFunc(strings.Fields(probe.Child("Types").Text()), lacks) {
			continue
		}
		d.mu.Lock()
		model := xmltree.Escape(url.PathEscape(d.options.Model))
		d.mu.Unlock()
		_, _ = conn.WriteTo(fmt.Appendf(nil, `<?xml version="1.0" encoding="UTF-8"?><s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" `+
			`xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing" xmlns:d="http://schemas.xmlsoap.org/ws/2005/04/discovery" `+
			`xmlns:tds="http://www.onvif.org/ver10/device/wsdl" xmlns:dn="http://www.onvif.org/ver10/network/wsdl"><s:Header>`+
			`<a:Action>http://schemas.xmlsoap.org/ws/2005/04/discovery/ProbeMatches</a:Action><a:RelatesTo>%s</a:RelatesTo></s:Header>`+
			`<s:Body><d:ProbeMatches><d:ProbeMatch><a:EndpointReference><a:Address>%s</a:Address></a:EndpointReference><d:Types>%s</d:Types>`+
			`<d:Scopes>onvif://www.onvif.org/name/Simulated onvif://www.onvif.org/hardware/%s</d:Scopes><d:XAddrs>%s</d:XAddrs>`+
			`<d:MetadataVersion>1</d:MetadataVersion></d:ProbeMatch></d:ProbeMatches></s:Body></s:Envelope>`,
			xmltree.Escape(document.Find("MessageID").Text()), d.id, strings.Join(types, " "), model, xmltree.Escape(addresses)), sender)
	}
}
