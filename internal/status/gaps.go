package status

var gapExplanations = map[string]string{
	"":               "reason unknown",
	"stopped":        "recording was stopped",
	"paused":         "the camera was paused",
	"schedule":       "outside the camera's schedule",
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
	"unreadable":     "its files cannot be read",
	"quiet":          "deleted because nothing happened",
	"not_backed_up":  "not in the backup",
	"retention":      "deleted by retention",
}

// ExplainGap puts the reason for a gap in plain words. It returns "" for a reason that it has none for.
func ExplainGap(reason string) string {
	return gapExplanations[reason]
}
