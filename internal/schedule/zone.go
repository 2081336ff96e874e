package schedule

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// ZoneProblem says so if the TZ variable names no known zone, for which Go takes UTC without a word. It is empty otherwise.
func ZoneProblem() string {
	name := strings.TrimPrefix(os.Getenv("TZ"), ":")
	if name == "" || name == "UTC" || time.Local.String() != "UTC" {
		return ""
	}
	return fmt.Sprintf("TZ is %q, which names no known zone, so schedules are in UTC; write it like Europe/Berlin", name)
}
