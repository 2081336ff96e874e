package browser

import (
	"net"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// numberedCamera serves a numbered H.264 clip without B-frames or sound over RTSP, in a loop and in real time.
type numberedCamera struct {
	url      string
	start    time.Time
	pictures int

	stream *gortsplib.ServerStream
}

func startNumberedCamera(t testing.TB, clip numberedClip) *numberedCamera {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	c := &numberedCamera{url: "rtsp://" + listener.Addr().String() + "/stream", pictures: len(clip.samples)}
	server := &gortsplib.Server{
		Handler: c, RTSPAddress: listener.Addr().String(), WriteQueueSize: 1 << 14,
		Listen: func(string, string) (net.Listener, error) { return listener, nil },
	}
	sets := clip.samples[0].Track.ParameterSets
	codec := &format.H264{PayloadTyp: 96, PacketizationMode: 1, SPS: sets[0], PPS: sets[1]}
	video := &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{codec}}
	c.stream = &gortsplib.ServerStream{Server: server, Desc: &description.Session{Medias: []*description.Media{video}}}
	check(t, server.Start())
	t.Cleanup(server.Close)
	check(t, c.stream.Initialize())
	t.Cleanup(c.stream.Close)
	encoder, err := codec.CreateEncoder()
	check(t, err)
	pictures := make([]h264.AVCC, len(clip.samples))
	for i, sample := range clip.samples {
		check(t, pictures[i].Unmarshal(sample.Data))
	}

	c.start = time.Now()
	var sending sync.WaitGroup
	t.Cleanup(sending.Wait)
	sending.Go(func() {
		for n := 0; t.Context().Err() == nil; n++ {
			time.Sleep(time.Until(c.start.Add(time.Duration(n) * frameInterval)))
			packets, err := encoder.Encode(pictures[n%len(pictures)])
			if err != nil {
				t.Error(err)
				return
			}
			for _, packet := range packets {
				packet.Timestamp = uint32(int64(n) * 90 * frameInterval.Milliseconds())
				_ = c.stream.WritePacketRTP(video, packet)
			}
		}
	})
	return c
}

// taken returns when a picture that was seen at some time had last been due.
func (c *numberedCamera) taken(number int, seen time.Time) time.Time {
	first, round := c.start.Add(time.Duration(number)*frameInterval), time.Duration(c.pictures)*frameInterval
	// The browser's clock is read before the picture, and is rounded down.
	return first.Add((seen.Sub(first) + frameInterval).Truncate(round))
}

func (c *numberedCamera) OnDescribe(*gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *numberedCamera) OnSetup(*gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (*numberedCamera) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// OnStreamWriteError keeps gortsplib from printing a line for each packet that a stalled recorder misses.
func (*numberedCamera) OnStreamWriteError(*gortsplib.ServerHandlerOnStreamWriteErrorCtx) {}
