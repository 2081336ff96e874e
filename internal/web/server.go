// Package web serves the page and the API under /api/v1, which openapi.yaml describes.
package web

import (
	"context"
	"crypto/sha256"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/web/access"
	"github.com/recorder/recorder/pkg/storage"
)

const apiPrefix = "/api/v1"

// contentSecurityPolicy allows blob: for media because the page fetches each window before it plays it.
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
	logger  *zap.Logger

	mux         *http.ServeMux
	guard       *access.Guard
	crossOrigin http.CrossOriginProtection
	limits      *limits

	keepConnection func(context.Context) (release func())
}

// request is an HTTP request and the admission that it was given.
type request struct {
	*http.Request
	grant access.Grant
}

type route struct {
	method, path string
	handle       func(http.ResponseWriter, request) error

	// public routes are those needed to log in and out.
	public bool
}

// New returns a Server.
func New(options Options) *Server {
	s := &Server{
		status: options.Status, archive: options.Archive, logger: options.Logger,
		mux: http.NewServeMux(), guard: access.NewGuard(options.Loopback), limits: newLimits(clipsWithin(options.Descriptors)),
		keepConnection: options.KeepConnection,
	}
	if s.logger == nil {
		s.logger = zap.NewNop()
	}
	s.SetAccess(options.HTTP)

	methodsByPath := map[string][]string{}
	for _, route := range s.apiRoutes() {
		s.register(apiPrefix, route)
		methodsByPath[route.path] = append(methodsByPath[route.path], route.method)
	}
	for path, methods := range methodsByPath {
		s.register(apiPrefix, route{path: path, handle: refuseMethod(methods)})
	}
	s.register(apiPrefix, route{path: "/", handle: refuseRoute})
	s.register("", route{method: http.MethodGet, path: "/{$}", handle: s.servePage, public: true})
	s.register("", route{method: http.MethodGet, path: "/assets/{name}", handle: serveAsset, public: true})
	return s
}

func (s *Server) apiRoutes() []route {
	return []route{
		{method: http.MethodGet, path: "/cameras", handle: s.listCameras},
		{method: http.MethodGet, path: "/cameras/{camera}", handle: s.getCamera},
		{method: http.MethodGet, path: "/cameras/{camera}/timeline", handle: s.lookup(s.getTimeline)},
		{method: http.MethodGet, path: "/cameras/{camera}/clip", handle: s.describeClip},
		{method: http.MethodGet, path: "/cameras/{camera}/clip.mp4", handle: s.serveClip},
		{method: http.MethodGet, path: "/holds", handle: s.lookup(s.listHolds)},
		{method: http.MethodPost, path: "/holds", handle: s.lookup(s.addHold)},
		{method: http.MethodDelete, path: "/holds/{id}", handle: s.lookup(s.removeHold)},
		{method: http.MethodGet, path: "/storage", handle: s.getStorage},
		{method: http.MethodGet, path: "/session", handle: getSession},
		{method: http.MethodPost, path: "/session", handle: s.logIn, public: true},
		{method: http.MethodDelete, path: "/session", handle: s.logOut, public: true},
		{method: http.MethodGet, path: "/openapi.yaml", handle: serveOpenAPI},
	}
}

func (s *Server) register(prefix string, route route) {
	s.mux.HandleFunc(strings.TrimSpace(route.method+" "+prefix+route.path), func(w http.ResponseWriter, r *http.Request) {
		var grant access.Grant
		var err error
		if !route.public {
			grant, err = s.guard.Admit(r)
		}
		if err == nil {
			err = route.handle(w, request{r, grant})
		}
		if err != nil {
			s.writeError(w, r, err)
		}
	})
}

// SetAccess replaces the users and tokens. Whoever is removed or has a new hash loses access at once, in mid-download too.
func (s *Server) SetAccess(settings config.HTTP) {
	credentials := access.Credentials{PasswordHashes: map[string]string{}, TokenNames: map[[sha256.Size]byte]string{}}
	for _, user := range settings.Users {
		credentials.PasswordHashes[user.Name] = user.PasswordHash
	}
	for _, token := range settings.Tokens {
		credentials.TokenNames[token.SHA256] = token.Name
	}
	s.guard.Set(credentials)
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

func refuseMethod(allowed []string) func(http.ResponseWriter, request) error {
	list := strings.Replace(strings.Join(allowed, ", "), "GET", "GET, HEAD", 1)
	return func(w http.ResponseWriter, _ request) error {
		w.Header().Set("Allow", list)
		return refuse(http.StatusMethodNotAllowed, "this route takes only %s", list)
	}
}

func refuseRoute(http.ResponseWriter, request) error {
	return refuse(http.StatusNotFound, "there is no such route; %s/openapi.yaml lists them", apiPrefix)
}
