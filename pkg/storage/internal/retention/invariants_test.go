package retention

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

var seeds = flag.Uint64("seeds", 30, "how many random worlds to simulate")

const (
	diskBytes   = 1000 * megabyte
	troubleFrom = 350 // the second by which each disk has filled
	worldEnd    = 700
)

func randomWorld(random *rand.Rand) *world {
	w := &world{}
	for range 1 + random.IntN(2) {
		bytes := random.Int64N(diskBytes)
		// Some disks are mostly others' from the start, so that the default min_free is larger than the footage.
		others := []int64{0, 0, 20 * diskBytes}[random.IntN(3)]
		w.addDisk(simulatedDisk{capacity: diskBytes + others*20/19, footage: others, freesAfter: []int{0, 0, 5, 30, never}[random.IntN(5)], neighbour: []func(int) int64{
			nil, step(troubleFrom, bytes), growth(troubleFrom, 1+random.Int64N(20*megabyte), bytes), waves(troubleFrom, 5+random.IntN(100), bytes/2),
		}[random.IntN(4)]})
	}
	for range 1 + random.IntN(2) {
		r := w.addRecorder([]Policy{{}, {}, minFree(0), minFree(150 * megabyte)}[random.IntN(4)])
		if random.IntN(4) == 0 {
			r.policy.MaxAge = time.Duration(100+random.IntN(300)) * time.Second
		}
		for _, d := range w.disks {
			s := r.addCameras(d, megabyte/4+random.Int64N(2*megabyte), megabyte+random.Int64N(megabyte))
			if from := AtSecond(float64(random.IntN(worldEnd))); random.IntN(2) == 0 {
				r.held[s.cameras[0].name] = []catalog.Interval{catalog.Between(from, from.Add(20*time.Second))}
			}
		}
	}
	return w
}

// watch is what the test remembers of a share, without a look at retention's state.
type watch struct {
	// before is the most footage that fitted above min_free since the disk last had room to spare.
	before int64

	// excess is by how much deleting has outrun writing, over the stretch of time in which it did so most.
	excess, writtenSeen, mostFootage int64
}

func TestTheInvariantsHoldOnRandomDisks(t *testing.T) {
	reached := map[string]int{}
	for seed := range *seeds {
		random := rand.New(rand.NewPCG(seed, 0))
		w, watches := randomWorld(random), map[*share]*watch{}
		jumps := 0
		check := func(invariant string, applies, holds bool, figures ...any) {
			if applies {
				if reached[invariant]++; !holds {
					t.Fatalf("seed %d, second %d: broke %q: %v", seed, w.second, invariant, figures)
				}
			}
		}
		w.onDeletion = func(r *simulatedRecorder, s *share, c *simulatedCamera, d deletion) {
			const segment, secondsOfWrites = 12 * megabyte, 15 * megabyte // at most
			seen, minFree, forRoom := watches[s], r.policy.minFree(s.capacity), d.reason != reasonMaxAge
			check("held footage stays", len(r.held[c.name]) > 0, !d.OverlapsAny(r.held[c.name]))
			check("age is time that has passed", !forRoom,
				time.Duration(int64(w.second)-d.Name.UnixMilli)*time.Second >= r.policy.MaxAge-time.Duration(jumps)*minBelievedJump)
			check("only a disk that lacks room loses footage", forRoom, s.free() < minFree+secondsOfWrites+s.bytes/extraFreeShare, s.free())
			check("the default min_free leaves half", d.reason == reasonMinFree && !r.policy.MinFreeSet && r.policy.MaxAge == 0,
				s.bytes-d.Bytes >= seen.before/2-secondsOfWrites, s.bytes, seen.before)
			check("a warning comes before a tenth is gone", forRoom && r.policy.MaxAge == 0 && s.bytes < seen.before-seen.before/10-2*segment-secondsOfWrites,
				s.hasWarned, s.bytes, seen.before)
			if forRoom {
				seen.excess, seen.writtenSeen = max(0, seen.excess-(s.written-seen.writtenSeen))+d.Bytes, s.written
			}
			// Others that shrink look like space coming back, which may cost a second trial.
			check("deleting in vain stops at what is written", forRoom && s.freesAfter == never,
				seen.excess <= 2*seen.mostFootage/trialShare+3*segment+secondsOfWrites, seen.excess, seen.mostFootage)
		}
		for w.second < worldEnd {
			if random.IntN(500) == 0 {
				jumps++
				w.clockStep += time.Duration(random.IntN(2000)-1000) * OneDay
			}
			for _, r := range w.recorders {
				for _, s := range r.shares {
					seen := cmp.Or(watches[s], &watch{})
					if s.free() > r.policy.minFree(s.capacity)+10*megabyte {
						seen.before = 0
					}
					fitting := s.bytes + min(0, s.free()-r.policy.minFree(s.capacity))
					seen.before, seen.mostFootage, watches[s] = max(seen.before, fitting), max(seen.mostFootage, s.bytes), seen
				}
			}
			w.runUntil(w.second + 1)
		}
	}
	Equal(t, fmt.Sprint("invariants put to the test, of ", reached), len(reached), 6)
}

func TestRecordersOnOneDiskLoseWhatTheyWrite(t *testing.T) {
	for _, others := range []int64{0, 20 * diskBytes} {
		for _, rates := range [][2]int64{{1, 1}, {1, 4}, {4, 1}} {
			w := &world{}
			d := w.addDisk(simulatedDisk{capacity: diskBytes + others, neighbour: step(0, others)})
			first := w.addRecorder(minFree(100*megabyte)).addCameras(d, rates[0]*megabyte)
			second := w.addRecorder(minFree(100*megabyte)).addCameras(d, rates[1]*megabyte)
			w.runUntil(1500)
			lost := float64(first.deleted*rates[1]) / float64(second.deleted*rates[0])
			kept := float64(first.bytes*rates[1]) / float64(second.bytes*rates[0])
			if math.Abs(lost-1) > 0.03 || math.Abs(kept-1) > 0.15 || first.drops+second.drops > 0 {
				t.Errorf("at %v MiB/s beside %d bytes, one loses %.2f and keeps %.2f times as many seconds as the other", rates, others, lost, kept)
			}
		}
	}
}

func TestARecorderThatJoinsAFullDiskGetsItsShare(t *testing.T) {
	w := &world{}
	d := w.addDisk(simulatedDisk{capacity: 100 * diskBytes, footage: 88 * diskBytes})
	old := w.addRecorder(minFree(10*diskBytes)).addCameras(d, megabyte)
	old.bytes = d.footage
	var entries []catalog.Entry
	for i := range int64(880) { // of 100 s each, up to the start
		from := Epoch.Add(time.Duration(i-880) * 100 * time.Second)
		entries = append(entries, catalog.Entry{Name: layout.Name{UnixMilli: i - 880}, Interval: catalog.Between(from, from.Add(100*time.Second)), Bytes: 100 * megabyte})
	}
	old.cameras[0].setEntries(entries)
	newcomer := w.addRecorder(minFree(10*diskBytes)).addCameras(d, megabyte)
	w.runUntil(2000)
	Equal(t, "the newcomer has lost", newcomer.deleted, 0)
	Equal(t, "the other has made the room", old.deleted >= 1900*megabyte, true)
}

func TestMinFreeIsRestoredWithoutOvershootHoweverLateSpaceReturns(t *testing.T) {
	for freesAfter, seconds := range map[int]int{0: 15, 5: 300, 30: 600} {
		w := &world{}
		d := w.addDisk(simulatedDisk{capacity: 4 * diskBytes, freesAfter: freesAfter, neighbour: step(900, 600*megabyte)})
		s := w.addRecorder(minFree(diskBytes)).addCameras(d, 2*megabyte, 2*megabyte)
		w.runUntil(900 + seconds)
		onItsWay := int64(freesAfter+segmentSeconds) * 4 * megabyte
		for range 200 {
			if w.runUntil(w.second + 1); abs(d.free()-diskBytes) > onItsWay+20*megabyte || s.drops > 0 {
				t.Fatalf("with frees %d s late, %d MiB are free at second %d", freesAfter, d.free()/megabyte, w.second)
			}
		}
		Equal(t, "warned of the pressure", s.state.displaced > 0, true)
		Equal(t, "warned of deleting in vain", s.state.isDeletingInVain(), false)
	}
}

func TestADiskThatOnlyCyclesGivesNoWarning(t *testing.T) {
	for _, policy := range []Policy{{}, minFree(0), minFree(200 * megabyte)} {
		for _, freesAfter := range []int{0, 5} {
			w := &world{}
			s := w.addRecorder(policy).addCameras(w.addDisk(simulatedDisk{capacity: diskBytes, freesAfter: freesAfter}), megabyte, 2*megabyte)
			if policy.minFree(diskBytes) == 0 && freesAfter > 0 {
				continue // frames are then lost while space is on its way
			}
			w.runUntil(1000)
			Equal(t, fmt.Sprint("warned or dropped with ", policy, freesAfter), s.hasWarned || s.drops > 0, false)
		}
	}
}

func TestAFullDiskUnderASnapshotCostsEverFewerSegmentsAndRecordingResumes(t *testing.T) {
	w := &world{}
	d := w.addDisk(simulatedDisk{capacity: diskBytes, freesAfter: never})
	s := w.addRecorder(Policy{}).addCameras(d, 4*megabyte)
	w.runUntil(300)
	before := s.deleted
	w.runUntil(4200)
	Equal(t, "segments tried in 65 minutes", (s.deleted-before)/(4*segmentSeconds*megabyte), 6)
	Equal(t, "warned", s.state.isDeletingInVain(), true)
	d.unfreedBytes, d.freesAfter, s.drops = 0, 0, 0
	w.runUntil(4600)
	Equal(t, "dropped once the snapshot is gone", s.drops, 0)
	Equal(t, "warned afterwards", s.state.isDeletingInVain(), false)
}
