// Package web serves the page and the API under /api/v1, which openapi.yaml describes.
package web

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/web/access"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/pkg/stream"
)

const apiPrefix = "/api/v1"

// contentSecurityPolicy allows blob: for media because that is the address of a MediaSource.
const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; media-src 'self' blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'"

// Options configures a Server.
type Options struct {
	// HTTP gives the users and tokens.
	HTTP config.HTTP

	// Loopback says that only this host can reach the listener.
	Loopback bool

	Status  status.Source
	Archive *storage.Archive
	Pauser  Pauser

	// Feed returns the live feed of a camera, or nil if the camera is not recorded here.
	Feed func(camera string) *stream.Feed

	// Cluster may be nil.
	Cluster Cluster

	// AddEvent stores an event that was posted, unless there is a Cluster to take it.
	AddEvent func(ctx context.Context, camera string, event storage.Event) error

	// Descriptors is how many files requests should hold open at most. Default: no limit. See MaxDescriptors.
	Descriptors int

	// KeepConnection, if set, is called with the context of a request that has got a place for a clip.
	KeepConnection func(request context.Context) (release func())

	// Logger may be nil.
	Logger *zap.Logger
}

// Server is the http.Handler of the page and the API.
type Server struct {
	status  status.Source
	archive *storage.Archive
	footage atomic.Pointer[storage.Merged]
	pauser  Pauser
	cluster Cluster  // may be nil
	reports sync.Map // the latest of each peer, by index
	feed    func(camera string) *stream.Feed
	logger  *zap.Logger

	export     atomic.Pointer[config.Export]
	labels     atomic.Pointer[cameraLabels]
	storeEvent func(context.Context, string, storage.Event) error
	eventRate  eventRate
	auditLog   *zap.Logger
	watched    viewings

	mux         *http.ServeMux
	guard       *access.Guard
	crossOrigin http.CrossOriginProtection
	limits      *limits

	keepConnection func(context.Context) (release func())
}

// New returns a Server.
func New(options Options) *Server {
	s := &Server{
		status: options.Status, archive: options.Archive, logger: options.Logger,
		mux: http.NewServeMux(), guard: access.NewGuard(options.Loopback), limits: newLimits(clipsWithin(options.Descriptors)),
		keepConnection: options.KeepConnection, storeEvent: options.AddEvent, pauser: options.Pauser, cluster: options.Cluster, feed: options.Feed,
	}
	s.guard.ShareWith(options.Cluster)
	if s.logger == nil {
		s.logger = zap.NewNop()
	}
	s.auditLog = logging.Audit(s.logger)
	s.SetAccess(options.HTTP)
	s.SetRemotes()
	s.SetCameras(nil)
	s.SetExport(config.Export{})
	s.registerRoutes()
	return s
}

// SetRemotes replaces the sources that are read for whatever the storage folder lacks.
func (s *Server) SetRemotes(remotes ...storage.Remote) {
	s.footage.Store(storage.Merge(s.archive, remotes...))
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	header.Set("Cross-Origin-Resource-Policy", "same-origin") // or any site could embed a clip from a loopback listener
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")

	if r.ContentLength != 0 {
		// Not every ResponseWriter has deadlines; those on a connection do.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(s.limits.stallTimeout))
	}
	if err := s.guard.Reachable(r); err != nil {
		s.writeError(w, r, err)
		return
	}
	if s.crossOrigin.Check(r) != nil {
		s.writeError(w, r, refuse(http.StatusForbidden, "a request from another site cannot change anything here"))
		return
	}
	s.mux.ServeHTTP(w, r)
}
