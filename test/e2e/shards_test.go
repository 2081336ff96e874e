package e2e_test

import (
	"fmt"
	"testing"
)

func TestWithTwoCopiesAKilledShardLosesNoFootage(t *testing.T) {
	t.Parallel()
	const shards, cameraCount = 3, 6
	url := startCameras(t).url(videoOnly)
	config := "[cluster]\ncopies = 2\n"
	for i := range cameraCount {
		config += cameraBlock(fmt.Sprint("camera-", i), url)
	}

	type pod struct {
		site
		*recorder
		cameras []string
	}
	var pods []pod
	copies := map[string]int{}
	for index := range shards {
		p := pod{site: newSite(t, config)}
		p.recorder = p.start("--shard", fmt.Sprintf("recorder-%d/%d", index, shards))
		reported := p.metrics()
		for i := range cameraCount {
			name := fmt.Sprint("camera-", i)
			if _, ours := reported[`recorder_camera_up{camera="`+name+`"}`]; ours {
				p.cameras = append(p.cameras, name)
				copies[name]++
			}
		}
		pods = append(pods, p)
	}
	for i := range cameraCount {
		if name := fmt.Sprint("camera-", i); copies[name] != 2 {
			t.Fatalf("%s is on %d shards, want 2", name, copies[name])
		}
	}
	for _, p := range pods {
		p.waitForFootage(p.cameras...)
	}

	victim, survivors := pods[0], pods[1:]
	if len(victim.cameras) == 0 {
		t.Fatal("the shard to be killed records nothing")
	}
	victim.kill()
	for _, p := range survivors {
		p.waitForSegments(2, p.cameras...)
		received := p.metrics()
		p.stop()
		for _, camera := range p.cameras {
			p.wantWhole(t, camera, h264, received)
		}
	}
}
