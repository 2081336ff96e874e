package clock

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/media"
)

var (
	videoTrack = &media.Track{Codec: media.H264, ClockRate: 90000}
	epoch      = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
)

// scene is a camera, a network and a host. Times are true seconds since the start.
type scene struct {
	length float64

	// The true time between frames, and what the timestamps advance by. Zero periods mean no such track.
	videoPeriod, audioPeriod float64
	videoTicks, audioTicks   int
	audioRate                int

	order     []int // presentation order of a group of pictures, in decode order
	declared  int   // the reorder depth in the SPS
	jitter    float64
	audioLag  float64 // of the encoder
	reports   bool
	delay     func(sent float64) float64
	stampPlus func(video bool, n int) int // added to a timestamp
	hostStep  func(now float64) time.Duration
}

func ordinary(length float64) scene {
	return scene{length: length, videoPeriod: 0.04, videoTicks: 3600, audioPeriod: 0.064, audioTicks: 1024, audioRate: 16000, jitter: 0.01}
}

// result judges each sample as it comes, so that a month needs no memory.
type result struct {
	scene
	t                    *testing.T
	sent, got            [2]int
	last                 [2]media.Sample
	lastError, worst     [2]float64
	worstSkew, worstWall float64
	unevenPictures       int
	negativeOffsets      int
	faults               map[string]int
	judgeFrom, now       float64
	model                *Model
}

func (s *scene) presented(n int) int {
	if len(s.order) == 0 {
		return n
	}
	return n - n%len(s.order) + s.order[n%len(s.order)]
}

func (r *result) Fault(fault media.Fault) { r.faults[fault.Kind]++ }

func (r *result) Write(sample media.Sample) {
	i, truth := 1, float64(r.got[1])*r.audioPeriod
	if sample.Track == videoTrack {
		i, truth = 0, float64(r.presented(r.got[0]))*r.videoPeriod
	}
	if step := sample.DTS - r.last[i].DTS; r.got[i] > 0 && step < 900*time.Microsecond {
		r.t.Fatalf("track %d, sample %d: the decode time advances by %v", i, r.got[i], step)
	} else if i == 0 && r.got[0] > 0 && math.Abs(step.Seconds()-r.videoPeriod) > 1e-5 {
		r.unevenPictures++
	}
	if sample.PTS < sample.DTS {
		r.negativeOffsets++
	}
	r.got[i]++
	r.last[i], r.lastError[i] = sample, sample.PTS.Seconds()-truth
	if truth < r.judgeFrom {
		return
	}
	r.worst[i] = max(r.worst[i], math.Abs(r.lastError[i]))
	if r.got[0] > 0 && r.got[1] > 0 {
		r.worstSkew = max(r.worstSkew, math.Abs(r.lastError[0]-r.lastError[1]))
	}
	if i == 0 && r.got[0]%16 == 0 && r.hostStep != nil && r.hostStep(r.now-2) == r.hostStep(r.now) {
		r.worstWall = max(r.worstWall, math.Abs((sample.Wall.Sub(epoch)-r.hostStep(r.now)).Seconds()-truth))
	}
}

// play runs a scene, reading in batches as a session does.
func play(t *testing.T, s scene, judgeFrom float64) *result {
	r := &result{scene: s, t: t, faults: map[string]int{}, judgeFrom: judgeFrom}
	r.model = New(r)
	audioTrack := &media.Track{Codec: media.AAC, ClockRate: s.audioRate}
	random := rand.New(rand.NewPCG(1, 2))
	bases := [2]uint32{1<<32 - 50000, 1<<32 - 9000}
	var arrival, reportAt float64
	for {
		// A picture leaves once the latest one it refers to is taken, and sound once its last sample is.
		videoAt, audioAt := math.Inf(1), math.Inf(1)
		if s.videoPeriod > 0 {
			videoAt = float64(max(r.sent[0], s.presented(r.sent[0]))) * s.videoPeriod
		}
		if s.audioPeriod > 0 {
			audioAt = float64(r.sent[1]+1)*s.audioPeriod + s.audioLag
		}
		sent := min(videoAt, audioAt)
		if sent > s.length {
			break
		}
		delay := 0.002 + random.ExpFloat64()*s.jitter
		if s.delay != nil {
			delay += s.delay(sent)
		}
		if arrival = max(arrival, sent+delay); arrival > r.now {
			r.model.Settle()
			if r.now = arrival; !r.model.NeedsExactArrivals() {
				r.now = math.Ceil(arrival/0.193) * 0.193
			}
			wall := epoch.Add(duration(r.now))
			if s.hostStep != nil {
				wall = wall.Add(s.hostStep(r.now))
			}
			r.model.Advance(duration(r.now), wall)
		}
		i, n := 1, r.sent[1]
		unit := depack.Unit{Track: audioTrack, Timestamp: uint32(n * s.audioTicks), TickRate: s.audioRate, Samples: 1024, Keyframe: true}
		if videoAt <= audioAt {
			i, n = 0, r.sent[0]
			unit = depack.Unit{Track: videoTrack, Timestamp: uint32(s.presented(n) * s.videoTicks), TickRate: 90000, Keyframe: n%50 == 0}
			unit.MayReorder, unit.ReorderDepth = s.order != nil, s.declared
		}
		if unit.Timestamp += bases[i]; s.stampPlus != nil {
			unit.Timestamp += uint32(s.stampPlus(i == 0, n))
		}
		r.sent[i]++
		r.model.Push(unit, duration(r.now), false)
		if s.reports && sent > reportAt {
			reportAt = sent + 5
			r.model.SenderReport(true, bases[0]+uint32(int64(sent/s.videoPeriod*float64(s.videoTicks))), duration(sent))
			r.model.SenderReport(false, bases[1]+uint32(int64(sent/s.audioPeriod*float64(s.audioTicks))), duration(sent))
		}
	}
	r.model.Flush()
	if r.got != r.sent {
		t.Fatalf("%v samples came of %v frames", r.got, r.sent)
	}
	t.Logf("worst errors: video %.0f ms, audio %.0f ms, between them %.0f ms; faults %v", r.worst[0]*1e3, r.worst[1]*1e3, r.worstSkew*1e3, r.faults)
	return r
}

func (r *result) wantWithin(limit, skew float64) {
	r.t.Helper()
	if r.worst[0] > limit || r.worst[1] > limit || r.worstSkew > skew || r.worstWall > limit {
		r.t.Errorf("want at most %.0f ms of error and %.0f ms between the tracks; the time of day erred by %.0f ms", limit*1e3, skew*1e3, r.worstWall*1e3)
	}
}

func TestThirtyDaysOfDriftJitterWrapAroundsAndClockSteps(t *testing.T) {
	t.Parallel()
	const day = 86400
	// Few frames a second keep the month short to run, and leave the estimate the least to go by.
	s := scene{length: 30 * day, videoPeriod: 0.5 / 1.0002, videoTicks: 45000, audioPeriod: 0.256 * 1.0002, audioTicks: 1024, audioRate: 4000, jitter: 0.02}
	s.delay = func(sent float64) float64 { return max(0, 3-math.Mod(sent+600, 3600)) } // a 3 s outage every hour
	s.hostStep = func(now float64) time.Duration { return time.Duration(int(now/day)%3-1) * 90 * time.Minute }
	r := play(t, s, 0)
	r.wantWithin(0.100, 0.080)
	if video, audio := r.model.DriftPPM(true), r.model.DriftPPM(false); math.Abs(video-200) > 1 || math.Abs(audio+200) > 1 {
		t.Errorf("drift reads %.1f and %.1f ppm", video, audio)
	}
	if r.faults["host_clock_step"] != 29 || len(r.faults) != 1 {
		t.Errorf("faults: %v", r.faults)
	}
}

func TestBatchedReadsKeepTheTimeAtEveryFrameRate(t *testing.T) {
	for _, fps := range []int{1, 2, 5, 8, 10, 15, 25, 30, 60} {
		for _, ppm := range []float64{-200, 200} {
			t.Run(fmt.Sprint(fps, " fps ", ppm, " ppm"), func(t *testing.T) {
				s := ordinary(1800)
				s.videoPeriod, s.videoTicks, s.audioPeriod, s.jitter = (1+ppm/1e6)/float64(fps), 90000/fps, 0.064*(1-ppm/1e6), 0.02
				play(t, s, 0).wantWithin(0.100, 0.080)
			})
		}
	}
}

func TestAGoodCameraKeepsAnEvenFrameRate(t *testing.T) {
	s := ordinary(600)
	s.jitter = 0.001
	if r := play(t, s, 0); r.unevenPictures > 0 || len(r.faults) > 0 {
		t.Errorf("%d uneven pictures, faults %v", r.unevenPictures, r.faults)
	}
}

func TestAWrongFrameRateIsFollowed(t *testing.T) {
	for _, c := range []struct{ stamped, sent, limit float64 }{{25, 21, 1}, {25, 24, 1}, {25, 24.8, 1}, {25, 30, 1}, {30, 15, 3}, {15, 30, 3}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			s := ordinary(3600)
			s.videoPeriod, s.videoTicks = 1/c.sent, int(90000/c.stamped)
			play(t, s, 0).wantWithin(c.limit, c.limit)
			play(t, s, 120).wantWithin(0.100, 0.080)
		})
	}
}

func TestAudioStampedBy1025AndSentEvery23msStaysWholeAndInStep(t *testing.T) {
	s := ordinary(3600)
	s.audioPeriod, s.audioTicks, s.audioRate = 0.023, 1025, 44100
	r := play(t, s, 0)
	if r.wantWithin(0.100, 0.080); len(r.faults) > 0 {
		t.Errorf("faults: %v", r.faults)
	}
}

func TestBadTimestampsCostNeitherFramesNorTime(t *testing.T) {
	from := func(frame, videoTicks, audioTicks int) func(bool, int) int {
		return func(video bool, n int) int {
			switch {
			case n < frame:
				return 0
			case video:
				return videoTicks
			}
			return audioTicks
		}
	}
	for name, c := range map[string]struct {
		plus  func(bool, int) int
		limit float64
	}{
		"forward by two hours":    {from(500, 7200*90000, 7200*16000), 0.05},
		"forward by a second":     {from(500, 90000, 16000), 0.05},
		"back by five seconds":    {from(500, -5*90000, -5*16000), 0.05},
		"back by 61 ms":           {from(500, -61*90, -61*16), 0.1},
		"a leap while settling":   {from(3, 3600*90000, 3600*16000), 0.05},
		"back right after a wrap": {from(15, -90000, -16000), 0.05},
		"one stamp is garbage": {func(_ bool, n int) int {
			return map[bool]int{true: 123456789}[n%300 == 299]
		}, 0.05},
		"every 20th repeats": {func(video bool, n int) int {
			return map[bool]int{true: -3600, false: -1024}[video] * map[bool]int{true: 1}[n%20 == 7]
		}, 0.07},
		"all the same":            {func(video bool, n int) int { return -n * map[bool]int{true: 3600, false: 1024}[video] }, 0.6},
		"audio counted at 90 kHz": {func(video bool, n int) int { return map[bool]int{false: n * (5760 - 1024)}[video] }, 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := ordinary(120)
			s.stampPlus = c.plus
			play(t, s, 0).wantWithin(c.limit, c.limit+0.02)
		})
	}
}

func TestBurstsAreNoJumps(t *testing.T) {
	for name, delay := range map[string]func(float64) float64{
		"five buffered seconds at the start": func(sent float64) float64 { return max(0, 5-sent*0.95) },
		"a pause of four seconds":            func(sent float64) float64 { return max(0, 4-math.Mod(sent+40, 60)) },
		"a pause and a slow recovery":        func(sent float64) float64 { return max(0, 3-math.Mod(sent+40, 60)/4) },
	} {
		t.Run(name, func(t *testing.T) {
			s := ordinary(200)
			s.delay = delay
			r := play(t, s, 0)
			if r.wantWithin(0.05, 0.05); len(r.faults) > 0 {
				t.Errorf("faults: %v", r.faults)
			}
		})
	}
}

func TestALastingDelayIsFollowed(t *testing.T) {
	s := ordinary(120)
	s.delay = func(sent float64) float64 { return map[bool]float64{true: 3}[sent > 30] }
	if r := play(t, s, 0); math.Abs(r.lastError[0]-3) > 0.05 || math.Abs(r.lastError[1]-3) > 0.05 {
		t.Errorf("the tracks moved by %v s", r.lastError)
	}
}

func TestReorderedPicturesGetDecodeTimesBeforeTheirPresentation(t *testing.T) {
	for name, c := range map[string]struct {
		order    []int
		declared int
	}{
		"one B, undeclared":     {[]int{0, 3, 1, 2, 4}, 0},
		"a pyramid, undeclared": {[]int{0, 4, 2, 1, 3}, 0},
		"a pyramid, declared":   {[]int{0, 8, 4, 2, 1, 3, 6, 5, 7, 9}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			s := ordinary(120)
			s.order, s.declared, s.jitter = c.order, c.declared, 0.001
			r := play(t, s, 0)
			if r.wantWithin(0.05, 0.05); r.negativeOffsets+r.unevenPictures+len(r.faults) > 0 {
				t.Errorf("%d negative offsets, %d uneven decode times, faults %v", r.negativeOffsets, r.unevenPictures, r.faults)
			}
		})
	}
}

func TestReorderingThatBeginsLateIsLearnt(t *testing.T) {
	s := ordinary(120)
	for n := range 50 {
		s.order = append(s.order, n)
	}
	copy(s.order[44:], []int{44, 48, 46, 45, 47, 49})
	r := play(t, s, 0)
	if r.wantWithin(0.05, 0.05); r.negativeOffsets > 3 {
		t.Errorf("%d negative offsets", r.negativeOffsets)
	}
}

func TestSenderReportsMendLipSyncOnlyWhenTheyArePlausible(t *testing.T) {
	s := ordinary(120)
	s.reports, s.audioLag = true, 0.180
	if r := play(t, s, 40); r.worstSkew > 0.030 {
		t.Errorf("the audio stays %.0f ms off", r.worstSkew*1e3)
	}
	s.audioLag, s.stampPlus = 0, func(video bool, _ int) int { return map[bool]int{true: 2 * 90000}[video] }
	if r := play(t, s, 0); r.worstSkew > 0.030 || r.faults["bad_sender_reports"] != 1 {
		t.Errorf("false reports moved the audio by %.0f ms; faults %v", r.worstSkew*1e3, r.faults)
	}
}

func TestAPauseBetweenReadingTheTwoClocksIsNoStep(t *testing.T) {
	r := &result{faults: map[string]int{}}
	model := New(r)
	for i, late := range []time.Duration{0, 0, 300 * time.Millisecond, 0, 300 * time.Millisecond, 0} {
		now := time.Duration(i) * time.Second
		model.Advance(now, epoch.Add(now+late))
	}
	if len(r.faults) > 0 {
		t.Errorf("faults: %v", r.faults)
	}
}

type orderCheck struct {
	t    *testing.T
	last map[*media.Track]time.Duration
	got  int
}

func (*orderCheck) Fault(media.Fault) {}

func (c *orderCheck) Write(sample media.Sample) {
	last, seen := c.last[sample.Track]
	if seen && sample.DTS <= last || sample.Duration <= 0 || sample.DTS.Abs() > 1000*time.Hour || sample.PTS.Abs() > 1000*time.Hour {
		c.t.Fatalf("after %v comes %+v", last, sample)
	}
	c.last[sample.Track] = sample.DTS
	c.got++
}

func FuzzAnyTimestampsKeepEveryFrameInOrder(f *testing.F) {
	f.Add([]byte{0, 4, 40, 8, 1, 4, 4, 8, 2, 90, 255, 20, 0, 200, 40, 8, 3, 0, 128, 24})
	audioTrack := &media.Track{Codec: media.ULaw, ClockRate: 8000}
	f.Fuzz(func(t *testing.T, script []byte) {
		check := &orderCheck{t: t, last: map[*media.Track]time.Duration{}}
		model := New(check)
		var now time.Duration
		var stamps [2]uint32
		frames := len(script) / 4
		for ; len(script) >= 4; script = script[4:] {
			now += time.Duration(script[1]) * 10 * time.Millisecond
			model.Advance(now, epoch.Add(now))
			i := script[0] & 1
			stamps[i] += uint32(int8(script[2])) << (script[3] % 25)
			unit := depack.Unit{Track: videoTrack, Timestamp: stamps[i], TickRate: 90000, MayReorder: script[0]&2 != 0, Keyframe: script[0]&4 != 0}
			if i == 1 {
				unit.Track, unit.TickRate, unit.Samples = audioTrack, 8000, 1+int(script[0])
			}
			model.Push(unit, now, script[0]&8 != 0)
			model.SenderReport(i == 0, stamps[i], time.Duration(script[3])*time.Millisecond+now)
			model.Settle()
		}
		if model.Flush(); check.got != frames {
			t.Fatalf("%d samples of %d frames", check.got, frames)
		}
	})
}
