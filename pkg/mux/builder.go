package mux

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/recorder/recorder/pkg/internal/audioframe"
	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/media"
)

// maxRunSize bounds the samples of one track in one fragment, and so what a reader has to hold.
const maxRunSize = 1 << 29

const lengthSize = 4

var startCode = []byte{0, 0, 0, 1}

// Builder collects the samples of one source into fragments. It copies each sample once and, when its
// fragments are released, allocates nothing. It is not safe for concurrent use.
type Builder struct {
	format   Format
	fragment *Fragment
	checked  [numKinds]*media.Track
	aac      audioframe.AAC
}

// NewBuilder returns a Builder for segments of the given format.
func NewBuilder(format Format) *Builder { return &Builder{format: format} }

// Size returns the bytes added since the last Flush.
func (b *Builder) Size() int {
	if b.fragment == nil {
		return 0
	}
	return b.fragment.videoSize + len(b.fragment.audio)
}

// Add copies a sample into the fragment. It adds nothing if it fails: after ErrTrackChanged,
// call Flush and add the sample again; after ErrUnsupported the sample is lost.
func (b *Builder) Add(sample media.Sample) error {
	kind := kindOf(sample.Track)
	if err := b.admit(kind, sample.Track); err != nil {
		return err
	}
	lastUnit, err := b.inspect(sample.Track, sample.Data)
	if err != nil {
		return err
	}
	if b.fragment == nil {
		b.fragment = fragmentPool.Get().(*Fragment)
		b.fragment.format, b.fragment.wall, b.fragment.wallDTS = b.format, sample.Wall.Round(0).UTC(), sample.DTS
	}
	f := b.fragment
	if f.tracks[kind] == nil {
		f.tracks[kind] = sample.Track
	}
	next := pending{dts: sample.DTS, pts: sample.DTS, duration: sample.Duration, size: len(sample.Data), keyframe: true}
	switch {
	case kind == videoKind:
		next.pts, next.keyframe, next.lastUnit = sample.PTS, sample.Keyframe, lastUnit
		next.checksum = b.copyPicture(sample.Data)
	case isG711(sample.Track):
		f.addG711(next, sample.Data)
		return nil
	default:
		if b.format == Raw {
			f.audio = b.aac.AppendADTSHeader(f.audio, len(sample.Data))
			next.size += audioframe.ADTSHeaderSize
		}
		f.audio = append(f.audio, sample.Data...)
	}
	f.samples[kind] = append(f.samples[kind], next)
	return nil
}

// Flush returns the samples added so far, or nil if there are none. Next is the sample that will be
// added next, or nil; it gives the last sample of its track the exact duration.
func (b *Builder) Flush(next *media.Sample) *Fragment {
	f := b.fragment
	b.fragment = nil
	if f != nil && next != nil {
		if samples := f.samples[kindOf(next.Track)]; len(samples) > 0 && next.DTS > samples[len(samples)-1].dts {
			samples[len(samples)-1].duration = next.DTS - samples[len(samples)-1].dts
		}
	}
	return f
}

func (b *Builder) admit(kind int, track *media.Track) error {
	if track == b.checked[kind] {
		return nil
	}
	if err := checkTrack(track, b.format); err != nil {
		return err
	}
	if b.fragment != nil && b.fragment.tracks[kind] != nil && !b.fragment.tracks[kind].SameFormat(track) {
		return ErrTrackChanged
	}
	if track.Codec == media.AAC {
		b.aac, _ = audioframe.ParseAAC(track) // checkTrack has refused what ADTS cannot state
	}
	b.checked[kind] = track
	return nil
}

func (b *Builder) inspect(track *media.Track, data []byte) (lastUnit int, err error) {
	fits := len(data) > 0 && len(data) <= maxRunSize/32-b.Size()/32 // FLAC grows the shortest G.711 run 19-fold
	switch {
	case track.Codec.IsVideo():
		lastUnit = lastUnitOffset(data)
		fits = lastUnit >= 0 && len(data) <= maxRunSize-b.Size()
	case isG711(track):
		fits = fits && len(data)%track.Channels == 0
	case b.format == Raw:
		fits = fits && len(data)+audioframe.ADTSHeaderSize <= audioframe.MaxADTSSize
	}
	if !fits {
		return 0, fmt.Errorf("a malformed or oversized %s sample of %d bytes %w", track.Codec, len(data), ErrUnsupported)
	}
	return lastUnit, nil
}

// lastUnitOffset returns where the length of a picture's last NAL unit stands, or -1 if the lengths do not add up.
func lastUnitOffset(picture []byte) int {
	for at := 0; len(picture)-at > lengthSize; {
		size, left := int64(binary.BigEndian.Uint32(picture[at:])), int64(len(picture)-at-lengthSize)
		if size == left {
			return at
		}
		if size == 0 || size > left {
			break
		}
		at += lengthSize + int(size)
	}
	return -1
}

// copyPicture leaves parameter sets in the stream, so every keyframe can be decoded whatever the header holds.
// It returns the checksum, taken now because the picture is still in the processor's cache.
func (b *Builder) copyPicture(picture []byte) (sum uint32) {
	store := func(data []byte) {
		sum = crc32.Update(sum, castagnoli, data)
		b.fragment.appendVideo(data)
	}
	if b.format == FMP4 {
		store(picture)
		return sum
	}
	for len(picture) > 0 {
		end := lengthSize + int(binary.BigEndian.Uint32(picture))
		store(startCode)
		store(picture[lengthSize:end])
		picture = picture[end:]
	}
	return sum
}

// addG711 regroups runs to suit FLAC: a short one joins its neighbour unless a gap parts them, a long one is split.
func (f *Fragment) addG711(run pending, codes []byte) {
	const slack = 2 * time.Millisecond
	track, samples := f.tracks[audioKind], f.samples[audioKind]
	length := func(size int) time.Duration { return bmff.Duration(int64(size/track.Channels), track.ClockRate) }
	f.audio = append(f.audio, codes...)
	if len(samples) > 0 {
		last := samples[len(samples)-1]
		if min(last.size, run.size) < audioframe.MinFLACBlock*track.Channels && run.dts-last.dts <= length(last.size)+slack {
			last.size, last.duration = last.size+run.size, run.dts+run.duration-last.dts
			run, samples = last, samples[:len(samples)-1]
		}
	}
	for limit := audioframe.MaxFLACBlock * track.Channels; run.size > limit; {
		head := run
		head.size = limit / 2
		samples = append(samples, head)
		run.size, run.dts, run.duration = run.size-head.size, run.dts+length(head.size), run.duration-length(head.size)
	}
	f.samples[audioKind] = append(samples, run)
}
