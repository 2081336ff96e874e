package shard

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/internal/config"
)

// These values come from Python's hashlib. Should they ever change, an upgrade would leave cameras unrecorded.
func TestPlacementNeverChanges(t *testing.T) {
	for _, c := range []struct {
		name          string
		copies, count int
		want          []int
	}{
		{"front-door", 1, 2, []int{0}},
		{"front-door", 1, 3, []int{0}},
		{"front-door", 2, 3, []int{0, 2}},
		{"garage", 1, 3, []int{0}},
		{"garage", 2, 5, []int{0, 2}},
		{"yard", 1, 5, []int{4}},
		{"yard", 3, 16, []int{4, 8, 15}},
		{"Tür", 2, 100, []int{11, 78}},
		{"camera-17", 1, 1000, []int{828}},
	} {
		if got := Owners(config.Camera{Name: c.name, Copies: c.copies}, c.count); !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestANewShardTakesItsShareAndNothingElseMoves(t *testing.T) {
	const cameras = 2000
	for _, copies := range []int{1, 2} {
		for count := copies; count <= 8; count++ {
			load := make([]float64, count+1)
			for i := range cameras {
				camera := config.Camera{Name: fmt.Sprintf("camera-%d", i), Copies: copies}
				before, after := Owners(camera, count), Owners(camera, count+1)
				for _, index := range after {
					load[index]++
					if index != count && !slices.Contains(before, index) || len(after) != copies {
						t.Fatalf("%s went from %v to %v", camera.Name, before, after)
					}
				}
			}
			fair := float64(cameras*copies) / float64(count+1)
			if slices.ContainsFunc(load, func(n float64) bool { return math.Abs(n-fair) > 4*math.Sqrt(fair) }) {
				t.Errorf("%d copies on %d shards: loads %v, want about %.0f", copies, count+1, load, fair)
			}
		}
	}
}

func TestPinsWinAndImpossibleWishesAreWarnedOf(t *testing.T) {
	hashed := Owners(config.Camera{Name: "door"}, 3)
	for _, c := range []struct {
		copies  int
		pin     []int
		want    []int
		warning string
	}{
		{1, []int{0}, []int{0}, ""},
		{2, []int{1, 2}, []int{1, 2}, ""},
		{3, nil, []int{0, 1, 2}, ""},
		{4, nil, []int{0, 1, 2}, "copies is more than the number of shards, 3"},
		{1, []int{3}, hashed, "door is pinned to shard 3, but the last shard is 2; it is recorded by " + Join(hashed)},
		{4, []int{0, 5, 6, 7}, []int{0, 1, 2}, "pinned to shard 7"},
	} {
		camera := config.Camera{Name: "door", Copies: c.copies, Shards: c.pin}
		for index := range 3 {
			if got := (Shard{Index: index, Count: 3}).Records(camera); got != slices.Contains(c.want, index) {
				t.Errorf("%+v: shard %d records it: %v", c, index, got)
			}
		}
		warnings := strings.Join(Warnings([]config.Camera{camera}, 3), "\n")
		if !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%+v: warnings %q", c, warnings)
		}
		if !(Shard{}).Records(camera) {
			t.Errorf("%+v: a lone recorder leaves it out", c)
		}
	}
}

func TestShardsAreNumbersOrPodNames(t *testing.T) {
	for text, want := range map[string]Shard{"0/1": {0, 1}, "2/3": {2, 3}, "nvr-2-recorder-10/12": {10, 12}} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%q = %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"3/3": "the last is 2/3", "0/0": "from 1 to", "0/10001": "from 1 to", "-1/3": "form I/N", "1": "form I/N",
		"recorder/3": "form I/N", "1/2/3": "form I/N", "": "form I/N", "0/99999999999": "form I/N",
	} {
		if got, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q = %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("recorder-1/3")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Parse(text)
		if again, _ := Parse(got.String()); err == nil && (again != got || got.Index < 0 || got.Index >= got.Count) {
			t.Errorf("%q = %+v, which reads back as %+v", text, got, again)
		}
	})
}

func TestASubstreamIsOnTheShardsOfItsCamera(t *testing.T) {
	for count := range 20 {
		main, substream := config.Camera{Name: "door", Copies: 2}, config.Camera{Name: "small", SubstreamOf: "door", Copies: 2}
		if got, want := Owners(substream, count), Owners(main, count); !slices.Equal(got, want) {
			t.Errorf("of %d shards it is on %v, and its camera on %v", count, got, want)
		}
	}
}
