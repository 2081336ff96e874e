package web

import (
	"net/http"
	"strings"

	"github.com/recorder/recorder/internal/web/access"
)

// Two more values for route.needs, which no role has to grant.
const (
	public   access.Permission = "public"
	anyLogin access.Permission = "any login"
)

type route struct {
	method, path string

	// needs is checked before handle runs, and so is the {camera} in the path. A route that leaves it out refuses everyone.
	needs access.Permission

	handle func(http.ResponseWriter, request) error
}

// apiRoutes is the whole API, and the one place that says who may use what.
func (s *Server) apiRoutes() []route {
	return []route{
		{http.MethodGet, "/cameras", access.Watch, s.listCameras},
		{http.MethodGet, "/cameras/{camera}", access.Watch, s.getCamera},
		{http.MethodGet, "/cameras/{camera}/timeline", access.Watch, s.lookup(s.getTimeline)},
		{http.MethodGet, "/cameras/{camera}/clip", access.Watch, s.describeClip},
		{http.MethodGet, "/cameras/{camera}/clip.mp4", access.Download, s.serveClip},
		{http.MethodGet, "/cameras/{camera}/evidence.zip", access.Download, s.serveEvidence},
		{http.MethodGet, "/cameras/{camera}/keyframe.mp4", access.Watch, s.serveKeyframe},
		{http.MethodGet, "/cameras/{camera}/activity", access.Watch, s.lookup(s.getActivity)},
		{http.MethodGet, "/cameras/{camera}/live.mp4", access.Watch, s.serveLive},
		{http.MethodGet, "/cameras/{camera}/play.mp4", access.Watch, s.servePlay},
		{http.MethodGet, "/cameras/{camera}/events", access.Watch, s.lookup(s.listEvents)},
		{http.MethodPost, "/cameras/{camera}/events", access.PostEvents, s.addEvent},
		{http.MethodPost, "/cameras/{camera}/pause", access.Pause, s.pause},
		{http.MethodDelete, "/cameras/{camera}/pause", access.Pause, s.resume},
		{http.MethodGet, "/events", access.Watch, s.lookup(s.searchEvents)},
		{http.MethodGet, "/events/latest", access.Watch, s.lookup(s.listLatestEvents)},
		{http.MethodGet, "/holds", access.Watch, s.lookup(s.listHolds)},
		{http.MethodPost, "/holds", access.Hold, s.lookup(s.addHold)},
		{http.MethodDelete, "/holds/{id}", access.Hold, s.lookup(s.removeHold)},
		{http.MethodGet, "/storage", access.Watch, s.getStorage},
		{http.MethodGet, "/time", access.Watch, readTime},
		{http.MethodGet, "/session", access.Watch, getSession},
		{http.MethodPost, "/session", public, s.logIn},
		{http.MethodDelete, "/session", public, s.logOut},
		{http.MethodGet, "/openapi.yaml", access.Watch, serveOpenAPI},
	}
}

// permissionFor has the one exception to the table: fetching a clip for playback is watching, not downloading.
func (rt route) permissionFor(r *http.Request) access.Permission {
	if isPlayback, _ := parseSwitch(r.URL.Query(), "play"); isPlayback && strings.HasSuffix(rt.path, "/clip.mp4") {
		return access.Watch
	}
	return rt.needs
}

func (s *Server) registerRoutes() {
	methodsByPath := map[string][]string{}
	for _, route := range s.apiRoutes() {
		s.register(apiPrefix, route)
		methodsByPath[route.path] = append(methodsByPath[route.path], route.method)
	}
	for path, methods := range methodsByPath {
		s.register(apiPrefix, route{"", path, anyLogin, refuseMethod(methods)})
	}
	s.register(apiPrefix, route{"", "/", anyLogin, refuseRoute})
	s.register("", route{http.MethodGet, "/{$}", public, s.servePage})
	s.register("", route{http.MethodGet, "/assets/{name}", public, serveAsset})
}

func (s *Server) register(prefix string, route route) {
	s.mux.HandleFunc(strings.TrimSpace(route.method+" "+prefix+route.path), func(w http.ResponseWriter, r *http.Request) {
		admitted, err := s.admit(r, route.permissionFor(r))
		if err == nil {
			err = route.handle(w, admitted)
		}
		if err != nil {
			s.writeError(w, r, err)
		}
	})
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
