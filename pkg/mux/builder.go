package mux

import (
	"fmt"
	"hash/crc32"
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// maxRunSize bounds the samples of one track in one fragment, and so what a reader has to hold.
const maxRunSize = 1 << 29

// Builder collects the samples of one source into fragments. It copies each sample once and, when its
// fragments are released, allocates nothing. It is not safe for concurrent use.
type Builder struct {
	format   Format
	fragment *Fragment
	checked  [numKinds]*media.Track
	layouts  [numKinds]codec.Layout // of the checked tracks
	prefix   [8]byte                // scratch space for copyPicture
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
	extra, err := b.inspect(kind, sample)
	if err != nil {
		return err
	}
	if b.fragment == nil {
		b.fragment = fragmentPool.Get().(*Fragment)
		b.fragment.format, b.fragment.wall, b.fragment.wallDTS = b.format, sample.Wall.Round(0).UTC(), sample.DTS
	}
	f := b.fragment
	if f.tracks[kind] == nil {
		f.tracks[kind], f.layouts[kind] = sample.Track, b.layouts[kind]
	}
	next := pending{dts: sample.DTS, pts: sample.DTS, duration: sample.Duration, size: len(sample.Data), extra: extra, keyframe: true}
	switch layout := &b.layouts[kind]; {
	case kind == videoKind:
		next.pts, next.keyframe = sample.PTS, sample.Keyframe
		f.mixedSets = f.mixedSets || sample.Keyframe && !sample.Track.Equal(f.tracks[kind])
		next.size, next.checksum = b.copyPicture(layout.Raw, sample.Data)
	case layout.PCM != nil:
		f.addPCM(next, sample.Data, layout.PCM.InstantSize())
		return nil
	default:
		next.size = f.copyAudioFrame(layout.Raw, sample.Data)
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

// SwitchToFMP4 makes a Builder of the raw format go on in FMP4, with the pictures that it holds.
// It is for when the audio turns out to have no raw form, and fails with ErrTrackChanged if audio has been added.
func (b *Builder) SwitchToFMP4() error {
	raw := b.fragment
	if b.format == FMP4 {
		return nil
	}
	if raw != nil && len(raw.samples[audioKind]) > 0 {
		return ErrTrackChanged
	}
	next := NewBuilder(FMP4)
	if raw != nil {
		if err := next.addRawPictures(raw); err != nil {
			return err
		}
		raw.Release()
	}
	*b = *next
	return nil
}

func (b *Builder) addRawPictures(raw *Fragment) error {
	framing, at := raw.layouts[videoKind].Raw, 0
	var data []byte
	for _, picture := range raw.samples[videoKind] {
		for data = data[:0]; len(data) < picture.size; {
			data = append(data, raw.video(at+len(data), at+picture.size)...)
		}
		at += picture.size
		framing.Unframe(data, picture.extra)
		if err := b.Add(media.Sample{
			Track: raw.tracks[videoKind], Data: data[framing.HeaderSize():], Keyframe: picture.keyframe,
			DTS: picture.dts, PTS: picture.pts, Duration: picture.duration, Wall: raw.wallAt(picture.dts),
		}); err != nil {
			return err
		}
	}
	b.fragment.mixedSets = raw.mixedSets
	return nil
}

func (b *Builder) admit(kind int, track *media.Track) error {
	if track == b.checked[kind] {
		return nil
	}
	layout, err := layoutOf(track, b.format)
	if err != nil {
		return err
	}
	if b.fragment != nil && b.fragment.tracks[kind] != nil && !b.fragment.tracks[kind].SameFormat(track) {
		return ErrTrackChanged
	}
	b.checked[kind], b.layouts[kind] = track, layout
	return nil
}

// inspect refuses a sample that is malformed or does not fit into the fragment.
func (b *Builder) inspect(kind int, sample media.Sample) (extra int, err error) {
	room := maxRunSize - b.Size()
	if kind == audioKind { // its frame can make the shortest run of uncompressed sound 19 times as large
		room = maxRunSize/32 - b.Size()/32
	}
	extra, ok := b.layouts[kind].Inspect(sample.Data)
	if size := len(sample.Data); !ok || size == 0 || size > room {
		return 0, fmt.Errorf("a malformed or oversized %s sample of %d bytes %w", sample.Track.Codec, size, ErrUnsupported)
	}
	return extra, nil
}

// copyPicture leaves parameter sets in the stream, so every keyframe can be decoded whatever the header holds.
// It returns the stored size and the checksum, taken now because the picture is still in the processor's cache.
func (b *Builder) copyPicture(raw codec.RawFraming, picture []byte) (size int, sum uint32) {
	store := func(data []byte) {
		size, sum = size+len(data), crc32.Update(sum, castagnoli, data)
		b.fragment.appendVideo(data)
	}
	if raw == nil {
		store(picture)
		return size, sum
	}
	for len(picture) > 0 {
		var prefix, piece []byte
		prefix, piece, picture = raw.Frame(b.prefix[:0], picture)
		store(prefix)
		store(piece)
	}
	return size, sum
}

// copyAudioFrame returns the stored size.
func (f *Fragment) copyAudioFrame(raw codec.RawFraming, frame []byte) int {
	start := len(f.audio)
	if raw == nil {
		f.audio = append(f.audio, frame...)
		return len(frame)
	}
	for len(frame) > 0 {
		var piece []byte
		f.audio, piece, frame = raw.Frame(f.audio, frame)
		f.audio = append(f.audio, piece...)
	}
	return len(f.audio) - start
}

// addPCM regroups uncompressed sound into samples of a length that can be stored. A run that is too short is joined
// to the one before it, unless there is a gap between them. A run that is too long is split.
func (f *Fragment) addPCM(run pending, values []byte, instantSize int) {
	const slack = 2 * time.Millisecond
	rate, samples := f.tracks[audioKind].ClockRate, f.samples[audioKind]
	length := func(size int) time.Duration { return bmff.Duration(int64(size/instantSize), rate) }
	f.audio = append(f.audio, values...)
	if len(samples) > 0 {
		last := samples[len(samples)-1]
		if min(last.size, run.size) < codec.MinPCMInstants*instantSize && run.dts-last.dts <= length(last.size)+slack {
			last.size, last.duration = last.size+run.size, run.dts+run.duration-last.dts
			run, samples = last, samples[:len(samples)-1]
		}
	}
	for limit := codec.MaxPCMInstants * instantSize; run.size > limit; {
		head := run
		head.size = limit / 2
		samples = append(samples, head)
		run.size, run.dts, run.duration = run.size-head.size, run.dts+length(head.size), run.duration-length(head.size)
	}
	f.samples[audioKind] = append(samples, run)
}
