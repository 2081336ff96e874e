package e2e_test

import (
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/bluenviron/gortsplib/v4/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/av1"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

// av1Camera is gortsplib's server, since neither GStreamer nor ffmpeg in Debian 12 sends AV1 over RTP.
type av1Camera struct {
	stream *gortsplib.ServerStream
	play   func()
}

func (c *av1Camera) OnDescribe(*gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *av1Camera) OnSetup(*gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (*av1Camera) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// OnResponse begins to send once the answer to PLAY is on its way.
func (c *av1Camera) OnResponse(conn *gortsplib.ServerConn, _ *base.Response) {
	if session := conn.Session(); session != nil && session.State() == gortsplib.ServerSessionStatePlay {
		c.play()
	}
}

// serveAV1 returns what is sent, as a clip, and its URL. It serves one session.
func serveAV1(t *testing.T) (*clip, string) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.AV1, Duration: 16 * time.Second, KeyframeInterval: 5})
	source := &clip{file: "av1.obu"}
	var bitstream []byte
	for _, sample := range samples {
		bitstream = slices.Concat(bitstream, []byte{0x12, 0}, sample.Data)
	}
	writeFile(t, source.path(), string(bitstream))

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	camera, videoFormat := &av1Camera{}, &format.AV1{PayloadTyp: 96}
	server := &gortsplib.Server{Handler: camera, RTSPAddress: listener.Addr().String(), Listen: func(string, string) (net.Listener, error) { return listener, nil }}
	check(t, server.Start())
	video := &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{videoFormat}}
	camera.stream = &gortsplib.ServerStream{Server: server, Desc: &description.Session{Medias: []*description.Media{video}}}
	check(t, camera.stream.Initialize())
	encoder, err := videoFormat.CreateEncoder()
	check(t, err)
	encoder.PayloadMaxSize = 300

	send := func() {
		ticker := time.NewTicker(time.Second / picturesPerSecond)
		defer ticker.Stop()
		for i, sample := range samples {
			select {
			case <-t.Context().Done():
				return
			case <-ticker.C:
			}
			var obus av1.Bitstream
			if err := obus.Unmarshal(sample.Data); err != nil {
				t.Error(err)
			}
			packets, _ := encoder.Encode(obus)
			for _, packet := range packets {
				packet.Timestamp = uint32(i * 90000 / picturesPerSecond)
				_ = camera.stream.WritePacketRTP(video, packet) // what goes missing shows in the recording
			}
		}
	}
	var sending sync.WaitGroup
	camera.play = sync.OnceFunc(func() { sending.Go(send) })
	t.Cleanup(func() {
		sending.Wait()
		camera.stream.Close()
		server.Close()
	})
	return source, "rtsp://" + listener.Addr().String() + "/av1"
}
