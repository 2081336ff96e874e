package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/schedule"
	"github.com/recorder/recorder/internal/units"
)

// printDetails shows the settings that only some cameras and logins have.
func printDetails(out io.Writer, settings *config.Config) error {
	var lines [][]string
	for _, camera := range settings.Cameras {
		name := camera.Name
		for _, detail := range cameraDetails(camera, settings.Events) {
			lines, name = append(lines, []string{name, detail[0], detail[1]}), ""
		}
	}
	for _, user := range settings.HTTP.Users {
		lines = append(lines, loginDetails("user "+user.Name, user.Role, user.Cameras))
	}
	for _, token := range settings.HTTP.Tokens {
		lines = append(lines, loginDetails("token "+token.Name, token.Role, token.Cameras))
	}
	if len(lines) > 0 {
		fmt.Fprintln(out)
	}
	rows := newTable(out)
	for _, line := range lines {
		rows.row(line...)
	}
	return rows.flush()
}

func cameraDetails(camera config.Camera, events config.Events) (details [][2]string) {
	add := func(label, text string) {
		if text != "" {
			details = append(details, [2]string{label, text})
		}
	}
	add("title", camera.Title)
	add("sub-stream of", camera.SubstreamOf)
	add("events", describeEventSource(camera))
	if camera.QuietMaxAge > 0 {
		add("quiet footage", fmt.Sprintf("goes after %s, but for %s before and %s after an event",
			units.SpellDuration(camera.QuietMaxAge), units.FormatDuration(events.Before), units.FormatDuration(events.After)))
	}
	if now := time.Now(); camera.HasSchedule() {
		add("schedule", camera.Schedule.String())
		state := "off"
		if camera.Schedule.Contains(now) {
			state = "on"
		}
		add("", fmt.Sprintf("now %s, until %s", state, formatTime(camera.Schedule.NextChange(now))))
	}
	return details
}

func describeEventSource(camera config.Camera) string {
	switch onvif := camera.ONVIF; {
	case onvif.URL != "" && onvif.Username != "":
		return onvif.URL + " as " + onvif.Username
	case onvif.URL == "" && camera.QuietMaxAge > 0 && camera.SubstreamOf == "":
		return "only those posted to the API"
	default:
		return onvif.URL
	}
}

func loginDetails(who string, role config.Role, cameras []string) []string {
	return []string{who, string(role), cmp.Or(strings.Join(cameras, ", "), "all cameras")}
}

func detailWarnings(settings *config.Config) (warnings []string) {
	if problem := schedule.ZoneProblem(); problem != "" && slices.ContainsFunc(settings.Cameras, config.Camera.HasSchedule) {
		warnings = append(warnings, problem)
	}
	for _, camera := range settings.Cameras {
		if age := camera.Limits.MaxAge; age > 0 && camera.QuietMaxAge >= age {
			warnings = append(warnings, fmt.Sprintf("camera %s: quiet_max_age has no effect, since max_age deletes all footage after %s",
				camera.Name, units.SpellDuration(age)))
		}
	}
	return warnings
}
