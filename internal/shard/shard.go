// Package shard divides cameras among recorders that share a configuration but never talk to each other.
//
// It uses rendezvous hashing: each shard has a score for each camera, and the highest scores win. Adding a shard
// changes no score, so the only copies that move are those the new shard wins, about 1/(N+1) of all copies.
// The score is written out here, not taken from a library, because it must never change: recorders of
// different versions have to agree during an upgrade.
package shard

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/recorder/recorder/internal/config"
)

// Shard is one recorder among Count. Index counts from 0. The zero Shard records every camera.
type Shard struct {
	Index, Count int
}

// Parse reads "I/N". I may be the name of a StatefulSet's pod, such as recorder-2.
func Parse(text string) (Shard, error) {
	name, countText, _ := strings.Cut(strings.TrimSpace(text), "/")
	if dash := strings.LastIndexByte(name, '-'); dash > 0 {
		name = name[dash+1:]
	}
	index, indexErr := strconv.ParseUint(name, 10, 31)
	count, countErr := strconv.ParseUint(countText, 10, 31)
	switch {
	case indexErr != nil || countErr != nil:
		return Shard{}, fmt.Errorf(`shard %q is not of the form I/N; write "0/3" for the first of three, or a pod's name as in "recorder-0/3"`, text)
	case count < 1 || count > config.MaxShards:
		return Shard{}, fmt.Errorf("shard %q: the number of shards must be from 1 to %d", text, config.MaxShards)
	case index >= count:
		return Shard{}, fmt.Errorf("shard %q does not exist: shards count from 0, so the last is %d/%d", text, count-1, count)
	}
	return Shard{Index: int(index), Count: int(count)}, nil
}

// String returns "I/N".
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, max(s.Count, 1)) }

// Records reports whether camera is among the shard's.
func (s Shard) Records(camera config.Camera) bool {
	return slices.Contains(Owners(camera, s.Count), s.Index)
}

// Owners returns, in ascending order, which of count shards record camera. There is always at least one:
// a pin to a shard that does not exist is replaced by hashing, so that scaling down leaves no camera unrecorded.
// A sub-stream goes where its camera goes, since the events and the pause are kept there.
func Owners(camera config.Camera, count int) []int {
	count = max(count, 1)
	var owners, others []int
	scores := make([]uint64, count)
	for index := range count {
		if slices.Contains(camera.Shards, index) {
			owners = append(owners, index)
		} else {
			others, scores[index] = append(others, index), score(camera.MainName(), index)
		}
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	owners = append(owners, others[:min(copies(camera), count)-len(owners)]...)
	slices.Sort(owners)
	return owners
}

func copies(camera config.Camera) int { return max(camera.Copies, len(camera.Shards), 1) }

// score is the first eight bytes, big-endian, of the SHA-256 of "NAME/INDEX".
func score(camera string, index int) uint64 {
	sum := sha256.Sum256([]byte(camera + "/" + strconv.Itoa(index)))
	return binary.BigEndian.Uint64(sum[:])
}

// Warnings says in plain words where count shards cannot do what the cameras' settings ask for.
func Warnings(cameras []config.Camera, count int) []string {
	count = max(count, 1)
	var warnings, short []string
	for _, camera := range cameras {
		if len(camera.Shards) > 0 && slices.Max(camera.Shards) >= count {
			warnings = append(warnings, fmt.Sprintf(
				"camera %s is pinned to shard %d, but the last shard is %d; it is recorded by %s instead",
				camera.Name, slices.Max(camera.Shards), count-1, Join(Owners(camera, count))))
		} else if copies(camera) > count {
			short = append(short, camera.Name)
		}
	}
	if len(short) > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"copies is more than the number of shards, %d, so each shard records one copy of: %s", count, strings.Join(short, ", ")))
	}
	return warnings
}

// Join writes shard indexes as "0, 2".
func Join(indexes []int) string {
	words := make([]string, len(indexes))
	for i, index := range indexes {
		words[i] = strconv.Itoa(index)
	}
	return strings.Join(words, ", ")
}
