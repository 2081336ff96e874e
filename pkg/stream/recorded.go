package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
)

// lapseInterval is the least playing time between two pictures of a time-lapse.
const lapseInterval = int64(time.Second / 8)

// Options says which recorded footage to stream.
type Options struct {
	// From is the time of the first picture that is wanted. The stream begins at the keyframe before it,
	// or with the next footage if there is none at that time.
	From time.Time

	// Continues says that From is the end of an earlier stream, whose decoder will take this one too.
	// It then begins with the next sample, which need not be a keyframe.
	Continues bool

	// Length is the playing time after which the stream ends, to about a second. The lead-in before From does not count.
	Length time.Duration

	// Speed, if above 1, makes a time-lapse that is so many times faster: up to eight keyframes a second, and no sound.
	Speed int
}

// Recorded streams unbroken footage: it ends early at a gap. The error is ErrNoFootage if none follows options.From.
// The caller must close the stream.
func Recorded(ctx context.Context, source storage.Source, camera string, options Options) (*Stream, error) {
	r, err := newRecording(ctx, source, camera, options)
	if err != nil {
		return nil, err
	}
	var continuesAt int64
	if options.Continues {
		continuesAt = r.from
	}
	return open(ctx, r, int(r.speed), continuesAt)
}

// recording supplies samples from segments.
type recording struct {
	*segments
	from, length, speed int64

	// position is the decode time up to which the lead track is dealt with.
	position      int64
	needsKeyframe bool

	// last is the latest sample of the lead track, and lastCopy the recorder that it came from.
	last     mux.Sample
	lastCopy string

	// until is where the stream ends. It is 0 before the first sample, and so are the tracks.
	until        int64
	video, audio *media.Track

	// held is the keyframe of a time-lapse that waits for the next one to give it its duration.
	held *sample

	listed                  []mux.Sample
	batch                   []sample
	videoBuffer, soundBytes []byte
}

func newRecording(ctx context.Context, source storage.Source, camera string, options Options) (*recording, error) {
	// Nanoseconds since 1970 overflow in 2262.
	if options.From.Year() > 2200 {
		return nil, ErrNoFootage
	}
	r := &recording{from: 1, speed: int64(max(1, options.Speed)), needsKeyframe: !options.Continues}
	if options.From.Unix() > 0 {
		r.from = options.From.UnixNano()
	}
	r.position, r.length = r.from, int64(options.Length)*r.speed
	var err error
	if r.segments, err = listSegments(ctx, source, camera, r.from, r.length); err == nil && !options.Continues {
		r.position, err = r.startOfDecoding(ctx, r.from)
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *recording) tracks() (video, audio *media.Track) { return r.video, r.audio }

func (r *recording) next(ctx context.Context) ([]sample, error) {
	for r.batch = r.batch[:0]; len(r.batch) == 0; {
		err := r.advance(ctx)
		if errors.Is(err, io.EOF) && r.held != nil {
			r.release(r.position)
		} else if err != nil {
			return nil, err
		}
	}
	return r.batch, nil
}

// advance deals with one fragment on disk.
func (r *recording) advance(ctx context.Context) error {
	if r.until != 0 && r.position >= r.until && r.held == nil {
		return io.EOF
	}
	fragment, beginsSegment, err := r.nextFragment(ctx, r.position)
	if err != nil {
		return err
	}
	if beginsSegment && r.last.Size > 0 && r.lastCopy != r.copyName() {
		// A player cannot go back in time, so a clock that is behind by a picture or more costs those up to the next keyframe.
		twin, found := r.findTwin(r.last)
		if next := twin.DTS + int64(twin.Duration); found && next > r.last.DTS {
			r.position, r.last, r.lastCopy, beginsSegment = next, twin, r.copyName(), false
		} else if found {
			r.needsKeyframe, r.last = true, mux.Sample{}
		}
	}
	header, lead := r.index.Header, leadOf(r.index, fragment)
	if lead.Len() > 0 && fragment.End.UnixNano() <= r.position+tolerance {
		return nil
	}
	hole := fragment.Start.UnixNano() - r.position
	isGap := lead.Len() > 0 && hole > maxFreeze*r.speed
	if r.until != 0 && (isGap || !header.Video.SameFormat(r.video) || r.speed == 1 && !header.Audio.SameFormat(r.audio)) {
		r.stop()
		return io.EOF
	}
	// Within a segment decoding goes on after a hole. Another segment has to fit on.
	if beginsSegment && (isGap || r.until != 0 && header.Start.UnixNano() < r.position-maxFreeze) {
		r.needsKeyframe = true
	}
	if r.speed > 1 && header.Video != nil {
		err = r.takeKeyframes(fragment)
	} else if r.speed == 1 {
		err = r.takeAll(fragment)
	}
	if lead.Len() > 0 {
		r.position = fragment.End.UnixNano()
	}
	if err != nil {
		return fmt.Errorf("reading %s: %w", r.path, err)
	}
	return nil
}

func (r *recording) begin(dts int64) {
	if r.until == 0 {
		if r.until, r.video = max(dts, r.from)+r.length, r.index.Video; r.speed == 1 {
			r.audio = r.index.Audio
		}
	}
}

func (r *recording) takeAll(fragment *mux.Entry) error {
	name := r.copyName()
	for _, track := range []*media.Track{r.index.Video, r.index.Audio} {
		if track == nil {
			continue
		}
		run, buffer := fragment.Audio, &r.soundBytes
		if track.Codec.IsVideo() {
			run, buffer = fragment.Video, &r.videoBuffer
		}
		isLead := run == leadOf(r.index, fragment)
		if run.Len() == 0 || !isLead && r.until == 0 {
			continue
		}
		// Damaged samples go out as they are, as they do in a clip. A decoder makes of them what it can.
		data, err := run.Read(r.files.Files(), *buffer)
		if *buffer = data; err != nil && !errors.Is(err, mux.ErrChecksum) {
			return err
		}
		r.listed = run.AppendSamples(r.listed[:0])
		for _, s := range r.listed {
			if isLead {
				if s.DTS < r.position-2*tolerance || r.needsKeyframe && !s.Keyframe {
					continue
				}
				r.needsKeyframe, r.last, r.lastCopy = false, s, name
				r.begin(s.DTS)
			}
			r.batch = append(r.batch, sample{
				track: track, data: data[s.Offset:][:s.Size], dts: s.DTS, pts: s.PTS, duration: int64(s.Duration),
				keyframe: s.Keyframe, instants: s.Instants, fromMP4: r.index.Format == mux.FMP4,
			})
		}
	}
	return nil
}

// takeKeyframes reads only the pictures that the time-lapse shows.
func (r *recording) takeKeyframes(fragment *mux.Entry) error {
	r.listed = fragment.Video.AppendSamples(r.listed[:0])
	for i, s := range r.listed {
		if !s.Keyframe || s.PTS < r.position-2*tolerance || r.held != nil && s.PTS-r.held.pts < lapseInterval*r.speed-tolerance {
			continue
		}
		if r.held != nil {
			if r.release(s.PTS); s.PTS >= r.until {
				r.stop()
				return nil
			}
		}
		data, err := fragment.Video.Peek(r.files.Files(), i, make([]byte, s.Size))
		if err != nil {
			return err
		}
		r.begin(s.PTS)
		r.held = &sample{track: r.index.Video, data: data, dts: s.PTS, pts: s.PTS, keyframe: true}
	}
	return nil
}

func (r *recording) release(end int64) {
	r.held.duration = end - r.held.dts
	r.batch, r.held = append(r.batch, *r.held), nil
}
