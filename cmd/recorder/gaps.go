package main

import (
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

// explainGap gives the label, which is the one in metrics and JSON, and what it means.
func explainGap(gap storage.Gap) string {
	explanation := status.ExplainGap(gap.Reason)
	if explanation == "" || gap.Reason == "" {
		return gap.Reason + explanation
	}
	return gap.Reason + ": " + explanation
}
