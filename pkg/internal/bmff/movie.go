package bmff

import (
	"time"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// MovieRate is the clock of movie headers and edit lists. It equals the video clock, so edits fall on pictures.
const MovieRate = 90000

var (
	version1 = mp4.FullBox{Version: 1}
	identity = [9]int32{0: 1 << 16, 4: 1 << 16, 8: 1 << 30}
)

// Track describes one trak box.
type Track struct {
	// Formats become the sample entries. The first gives the kind of track and its clock.
	Formats []*media.Track

	// IsText makes it a track of subtitles, whose one format gives only the clock and the size of the picture.
	IsText bool

	// Duration is the length of the presentation, and MediaTicks that of all samples.
	Duration   time.Duration
	MediaTicks int64

	// Edits is the edit list, if there is one.
	Edits []mp4.ElstEntry

	// Tables appends the boxes that follow stsd.
	Tables func()
}

// Movie appends a moov box. Tracks are numbered from 1, and extra appends what follows them.
func (w *Writer) Movie(created time.Time, tracks []Track, extra ...func()) {
	const secondsFrom1904To1970 = 2082844800
	stamp := uint64(max(0, created.Unix()+secondsFrom1904To1970))
	w.Box(&mp4.Moov{}, append([]func(){func() {
		w.Box(&mp4.Mvhd{
			FullBox: version1, CreationTimeV1: stamp, ModificationTimeV1: stamp,
			Timescale: MovieRate, DurationV1: MovieTicks(tracks),
			Rate: 1 << 16, Volume: 1 << 8, Matrix: identity, NextTrackID: uint32(len(tracks) + 1),
		})
		for i, track := range tracks {
			w.track(uint32(i+1), stamp, track)
		}
	}}, extra...)...)
}

// MovieTicks returns the length of the longest track.
func MovieTicks(tracks []Track) uint64 {
	var longest time.Duration
	for _, track := range tracks {
		longest = max(longest, track.Duration)
	}
	return uint64(Ticks(longest, MovieRate))
}

func (w *Writer) track(id uint32, stamp uint64, track Track) {
	const enabledAndInMovie = 3
	format := track.Formats[0]
	header := &mp4.Tkhd{
		FullBox:        mp4.FullBox{Version: 1, Flags: [3]byte{2: enabledAndInMovie}},
		CreationTimeV1: stamp, ModificationTimeV1: stamp, TrackID: id,
		DurationV1: uint64(Ticks(track.Duration, MovieRate)), Matrix: identity,
		Width: uint32(format.Width) << 16, Height: uint32(format.Height) << 16,
	}
	handler := &mp4.Hdlr{HandlerType: [4]byte([]byte("vide")), Name: "Video"}
	var mediaHeader mp4.IImmutableBox = &mp4.Vmhd{FullBox: mp4.FullBox{Flags: [3]byte{2: 1}}}
	if track.IsText {
		handler = &mp4.Hdlr{HandlerType: [4]byte([]byte("sbtl")), Name: "Time of day"}
	} else if !format.Codec.IsVideo() {
		header.Volume = 1 << 8
		handler = &mp4.Hdlr{HandlerType: [4]byte([]byte("soun")), Name: "Audio"}
		mediaHeader = &mp4.Smhd{}
	}
	w.Box(&mp4.Trak{}, func() {
		w.Box(header)
		if len(track.Edits) > 0 {
			w.Box(&mp4.Edts{}, func() {
				w.Box(&mp4.Elst{FullBox: version1, EntryCount: uint32(len(track.Edits)), Entries: track.Edits})
			})
		}
		w.Box(&mp4.Mdia{}, func() {
			w.Box(&mp4.Mdhd{
				FullBox: version1, CreationTimeV1: stamp, ModificationTimeV1: stamp,
				Timescale: uint32(format.ClockRate), DurationV1: uint64(track.MediaTicks),
				Language: [3]byte{'u' - 0x60, 'n' - 0x60, 'd' - 0x60},
			})
			w.Box(handler)
			w.Box(&mp4.Minf{}, func() {
				if track.IsText {
					w.End(w.Begin("nmhd", 0))
				} else {
					w.Box(mediaHeader)
				}
				w.samples(track)
			})
		})
	})
}

func (w *Writer) samples(track Track) {
	w.Box(&mp4.Dinf{}, func() {
		w.Box(&mp4.Dref{EntryCount: 1}, func() {
			w.Box(&mp4.Url{FullBox: mp4.FullBox{Flags: [3]byte{2: mp4.UrlSelfContained}}})
		})
	})
	w.Box(&mp4.Stbl{}, func() {
		w.Box(&mp4.Stsd{EntryCount: uint32(len(track.Formats))}, func() {
			for _, format := range track.Formats {
				if track.IsText {
					w.textEntry(format.Width, format.Height)
					continue
				}
				entry, configuration := codec.Of(format.Codec).SampleEntry(format)
				w.Box(entry, func() { w.Box(configuration) })
			}
		})
	}, track.Tables)
}
