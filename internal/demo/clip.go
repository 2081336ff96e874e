package demo

import (
	"bytes"
	"context"
	"embed"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/pion/rtp"
)

const (
	pictureDuration = time.Second / 25 // as in make-clips

	g711Rate         = 8000
	g711FrameSamples = 160
)

//go:generate ./make-clips
//go:embed clips
var clipFiles embed.FS

// clip is one track of a camera, ready to be sent.
type clip struct {
	media         *description.Media
	frames        [][]*rtp.Packet
	frameDuration time.Duration
}

func loadClip(name string) (*clip, error) {
	data, err := clipFiles.ReadFile("clips/" + name)
	if err != nil {
		return nil, err
	}
	load := map[string]func([]byte) (*clip, error){".h264": loadH264, ".h265": loadH265, ".aac": loadAAC, ".ulaw": loadULaw}
	c, err := load[path.Ext(name)](data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return c, nil
}

// splitPictures cuts a byte stream at its access unit delimiters, which start with the given header.
func splitPictures(data []byte, delimiter ...byte) ([][][]byte, error) {
	startCode := []byte{0, 0, 0, 1}
	var pictures [][][]byte
	for _, rest := range bytes.Split(data, slices.Concat(startCode, delimiter))[1:] {
		var units h264.AnnexB
		if err := units.Unmarshal(slices.Concat(startCode, delimiter, rest)); err != nil {
			return nil, err
		}
		pictures = append(pictures, units[1:])
	}
	return pictures, nil
}

func loadH264(data []byte) (*clip, error) {
	pictures, err := splitPictures(data, 0x09)
	if err != nil {
		return nil, err
	}
	f := &format.H264{PayloadTyp: 96, PacketizationMode: 1, SPS: pictures[0][0], PPS: pictures[0][1]}
	encoder, err := f.CreateEncoder()
	if err != nil {
		return nil, err
	}
	return newClip(description.MediaTypeVideo, f, pictureDuration, pictures, encoder.Encode)
}

func loadH265(data []byte) (*clip, error) {
	pictures, err := splitPictures(data, 0x46, 0x01)
	if err != nil {
		return nil, err
	}
	f := &format.H265{PayloadTyp: 96, VPS: pictures[0][0], SPS: pictures[0][1], PPS: pictures[0][2]}
	encoder, err := f.CreateEncoder()
	if err != nil {
		return nil, err
	}
	return newClip(description.MediaTypeVideo, f, pictureDuration, pictures, encoder.Encode)
}

func loadAAC(data []byte) (*clip, error) {
	var frames mpeg4audio.ADTSPackets
	if err := frames.Unmarshal(data); err != nil {
		return nil, err
	}
	first := frames[0]
	f := &format.MPEG4Audio{
		PayloadTyp: 97, SizeLength: 13, IndexLength: 3, IndexDeltaLength: 3,
		Config: &mpeg4audio.AudioSpecificConfig{
			Type: first.Type, SampleRate: first.SampleRate, ChannelConfig: first.ChannelConfig,
			ChannelCount: int(first.ChannelConfig), //nolint:staticcheck // gortsplib v4 writes the rtpmap line from it
		},
	}
	encoder, err := f.CreateEncoder()
	if err != nil {
		return nil, err
	}
	duration := mpeg4audio.SamplesPerAccessUnit * time.Second / time.Duration(first.SampleRate)
	return newClip(description.MediaTypeAudio, f, duration, frames, func(frame *mpeg4audio.ADTSPacket) ([]*rtp.Packet, error) {
		return encoder.Encode([][]byte{frame.AU})
	})
}

func loadULaw(data []byte) (*clip, error) {
	f := &format.G711{MULaw: true, SampleRate: g711Rate, ChannelCount: 1}
	encoder, err := f.CreateEncoder()
	if err != nil {
		return nil, err
	}
	frames := slices.Collect(slices.Chunk(data, g711FrameSamples))
	return newClip(description.MediaTypeAudio, f, g711FrameSamples*time.Second/g711Rate, frames, encoder.Encode)
}

func newClip[Frame any](kind description.MediaType, f format.Format, frameDuration time.Duration,
	frames []Frame, packetize func(Frame) ([]*rtp.Packet, error),
) (*clip, error) {
	c := &clip{media: &description.Media{Type: kind, Formats: []format.Format{f}}, frameDuration: frameDuration}
	for _, frame := range frames {
		packets, err := packetize(frame)
		if err != nil {
			return nil, err
		}
		c.frames = append(c.frames, packets)
	}
	return c, nil
}

// packetWriter is the part of a gortsplib.ServerStream that a clip plays to.
type packetWriter interface {
	WritePacketRTPWithNTP(media *description.Media, packet *rtp.Packet, at time.Time) error
}

// play sends the clip over and over, each frame at its time after start, until ctx ends or the stream closes.
func (c *clip) play(ctx context.Context, stream packetWriter, start time.Time) {
	frameTicks := uint32(c.frameDuration * time.Duration(c.media.Formats[0].ClockRate()) / time.Second)
	var sequence uint16
	var ticks uint32
	for due := start; ; {
		for _, frame := range c.frames {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Until(due)):
			}
			for _, original := range frame {
				packet := *original
				packet.SequenceNumber, packet.Timestamp = sequence, ticks
				if stream.WritePacketRTPWithNTP(c.media, &packet, due) != nil {
					return
				}
				sequence++
			}
			due, ticks = due.Add(c.frameDuration), ticks+frameTicks
		}
	}
}
