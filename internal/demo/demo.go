// Package demo is a set of built-in cameras. They serve small looping clips over RTSP on loopback, and report what is in them through ONVIF.
package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"
)

// scenes names the cameras and their files in clips/, which make-clips draws.
var scenes = []scene{
	{"driveway", "Driveway", []string{"driveway.h264", "driveway.aac"}, traffic},
	{"harbour", "Harbour at dusk", []string{"harbour.h264", "harbour.ulaw"},
		sighting{"RuleEngine/FieldDetector/ObjectsInside", "IsInside", 7600 * time.Millisecond, 2400 * time.Millisecond}}, // the boat in mid-picture
	{"meadow", "Meadow", []string{"meadow.h264"}, sighting{"RuleEngine/MyRuleDetector/DogCatDetect", "State", 2 * time.Second, 3 * time.Second}},
	{"street", "Street by night", []string{"street.h265", "street.aac"}, traffic},
}

var traffic = sighting{"RuleEngine/MyRuleDetector/VehicleDetect", "State", 6100 * time.Millisecond, 6100 * time.Millisecond}

type scene struct {
	name, title string
	files       []string
	sighting    sighting
}

func (s scene) substreamFile() string { return s.name + "-sub.h264" }

// Camera is one built-in camera. It needs no login, and sends RTP over TCP.
type Camera struct {
	Name, Title, URL string

	// SubstreamURL has the same pictures in H.264, smaller and without sound.
	SubstreamURL string

	// ONVIF is the address of its device service.
	ONVIF string
}

// Server runs the cameras. Like real ones, they play whether or not anybody watches.
type Server struct {
	rtsp    *gortsplib.Server
	cameras []Camera
	stop    context.CancelFunc
	players sync.WaitGroup
	closing sync.Once

	// streams is by path. It may be read once ready is closed.
	streams map[string]*gortsplib.ServerStream
	ready   chan struct{}
}

// Start starts the cameras on a free port of 127.0.0.1.
func Start() (*Server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("start the demo cameras: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{stop: stop, streams: map[string]*gortsplib.ServerStream{}, ready: make(chan struct{})}
	s.rtsp = &gortsplib.Server{
		Handler:        handler{s},
		RTSPAddress:    listener.Addr().String(),
		Listen:         func(string, string) (net.Listener, error) { return listener, nil },
		WriteQueueSize: 4096, // about a minute, for a recorder on a busy machine
	}
	if err := s.rtsp.Start(); err != nil {
		stop()
		_ = listener.Close()
		return nil, fmt.Errorf("start the demo cameras: %w", err)
	}
	for _, scene := range scenes {
		if err := s.addCamera(ctx, scene); err != nil {
			close(s.ready)
			s.Close()
			return nil, fmt.Errorf("start demo camera %s: %w", scene.name, err)
		}
	}
	close(s.ready)
	return s, nil
}

func (s *Server) addCamera(ctx context.Context, scene scene) error {
	address := "rtsp://" + s.rtsp.RTSPAddress + "/" + scene.name
	camera := Camera{Name: scene.name, Title: scene.title, URL: address, SubstreamURL: address + "/sub"}
	start := time.Now()
	err := errors.Join(s.addStream(ctx, scene.name, scene.files, start), s.addStream(ctx, scene.name+"/sub", []string{scene.substreamFile()}, start))
	if err != nil {
		return err
	}
	camera.ONVIF, err = s.addDevice(ctx, camera, scene.sighting, start)
	s.cameras = append(s.cameras, camera)
	return err
}

func (s *Server) addStream(ctx context.Context, name string, files []string, start time.Time) error {
	stream := &gortsplib.ServerStream{Server: s.rtsp, Desc: &description.Session{Title: name}}
	var clips []*clip
	for _, file := range files {
		c, err := loadClip(file)
		if err != nil {
			return err
		}
		clips, stream.Desc.Medias = append(clips, c), append(stream.Desc.Medias, c.media)
	}
	if err := stream.Initialize(); err != nil {
		return err
	}
	s.streams[name] = stream
	for _, c := range clips {
		s.players.Go(func() { c.play(ctx, stream, start) })
	}
	return nil
}

// Cameras lists the cameras in order of name: H.264 with AAC, with G.711 and alone, then H.265 with AAC.
func (s *Server) Cameras() []Camera { return s.cameras }

// Close stops the cameras and hangs up on their viewers. It may be called more than once.
func (s *Server) Close() {
	s.closing.Do(func() {
		s.stop()
		s.players.Wait()
		for _, stream := range s.streams {
			stream.Close()
		}
		s.rtsp.Close()
	})
}

// handler answers gortsplib's questions.
type handler struct{ server *Server }

func (h handler) find(path string) (*base.Response, *gortsplib.ServerStream, error) {
	<-h.server.ready
	if stream := h.server.streams[strings.Trim(path, "/")]; stream != nil {
		return &base.Response{StatusCode: base.StatusOK}, stream, nil
	}
	return &base.Response{StatusCode: base.StatusNotFound}, nil, nil
}

func (h handler) OnDescribe(ctx *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return h.find(ctx.Path)
}

func (h handler) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return h.find(ctx.Path)
}

func (handler) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// OnStreamWriteError keeps gortsplib from printing a line for each packet that a stalled viewer misses.
func (handler) OnStreamWriteError(*gortsplib.ServerHandlerOnStreamWriteErrorCtx) {}

// OnDecodeError does the same for a viewer's malformed reports, which nothing here reads.
func (handler) OnDecodeError(*gortsplib.ServerHandlerOnDecodeErrorCtx) {}
