package main

import "github.com/recorder/recorder/pkg/storage"

var gapExplanations = map[string]string{
	"":               "reason unknown",
	"stopped":        "recording was stopped",
	"crash":          "the recorder crashed or lost power",
	"reconnected":    "the camera was reconnected",
	"closed":         "the camera closed the connection",
	"stalled":        "the camera stopped sending",
	"no_frames":      "the camera sent no frames",
	"unreachable":    "the camera could not be reached",
	"unauthorized":   "the camera refused the login",
	"protocol":       "the camera sent something unusable",
	"disk_full":      "the disk was full",
	"write_error":    "the disk could not be written",
	"queue_overflow": "the disk was too slow",
	"clock_step":     "the system clock was set",
	"damaged":        "damaged on disk",
	"retention":      "deleted by retention",
}

// explainGap gives the label, which is the one in metrics and JSON, and what it means.
func explainGap(gap storage.Gap) string {
	explanation, known := gapExplanations[gap.Reason]
	if !known || gap.Reason == "" {
		return gap.Reason + explanation
	}
	return gap.Reason + ": " + explanation
}
