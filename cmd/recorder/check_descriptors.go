package main

import (
	"fmt"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/daemon"
	"github.com/recorder/recorder/internal/shard"
)

// descriptorWarnings judges each shard that was asked about by its own cameras, since each is a process of its own.
func (c checkCommand) descriptorWarnings(cameras []config.Camera, share shard.Shard) []string {
	if share.Count == 0 {
		return daemon.DescriptorWarnings(cameras)
	}
	byShard := make([][]config.Camera, share.Count)
	for _, camera := range cameras {
		for _, index := range shard.Owners(camera, share.Count) {
			byShard[index] = append(byShard[index], camera)
		}
	}
	var warnings []string
	for index, own := range byShard {
		if c.Shard == "" || index == share.Index {
			for _, warning := range daemon.DescriptorWarnings(own) {
				warnings = append(warnings, fmt.Sprintf("shard %d: %s", index, warning))
			}
		}
	}
	return warnings
}
