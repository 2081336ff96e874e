package web

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	doorRange = "?from=2026-01-02T03:04:01Z&to=2026-01-02T03:04:12Z"
	asToken   = "Authorization: Bearer secret"

	everyone  = "sensor viewer operator admin"
	watchers  = "viewer operator admin"
	operators = "operator admin"
)

// uses has a valid request for each route, about the door if it is about a camera, and the roles that may make it.
var uses = map[string]struct{ query, body, roles string }{
	"GET /cameras":                   {roles: watchers},
	"GET /cameras/{camera}":          {roles: watchers},
	"GET /cameras/{camera}/timeline": {roles: watchers},
	"GET /cameras/{camera}/clip":     {query: doorRange, roles: watchers},
	"GET /cameras/{camera}/clip.mp4": {query: doorRange, roles: operators},
	"GET /cameras/{camera}/live.mp4": {roles: watchers},
	"GET /cameras/{camera}/play.mp4": {query: "?from=2026-01-02T03:04:01Z", roles: watchers},
	"GET /cameras/{camera}/events":   {roles: watchers},
	"POST /cameras/{camera}/events":  {body: validEvent, roles: "sensor operator admin"},
	"POST /cameras/{camera}/pause":   {roles: "admin"},
	"DELETE /cameras/{camera}/pause": {roles: "admin"},
	"GET /holds":                     {roles: watchers},
	"POST /holds":                    {body: validHold, roles: operators},
	"DELETE /holds/{id}":             {roles: operators},
	"GET /storage":                   {roles: watchers},
	"GET /session":                   {roles: watchers},
	"POST /session":                  {body: rightLogin, roles: everyone},
	"DELETE /session":                {roles: everyone},
	"GET /openapi.yaml":              {roles: watchers},

	"GET /cameras/{camera}/keyframe.mp4": {roles: watchers},
	"GET /cameras/{camera}/activity":     {query: doorRange, roles: watchers},
	"GET /events":                        {roles: watchers},
	"GET /events/latest":                 {roles: watchers},
	"GET /time":                          {query: "?text=now", roles: watchers},
	"GET /cameras/{camera}/evidence.zip": {query: doorRange, roles: operators},
}

// withRole gives the user and the token of settings a role and cameras.
func withRole(settings config.HTTP, role string, cameras ...string) config.HTTP {
	settings.Users[0].Role, settings.Users[0].Cameras = config.Role(role), cameras
	settings.Tokens[0].Role, settings.Tokens[0].Cameras = config.Role(role), cameras
	return settings
}

func (f *fixture) logIn() (cookie string) {
	f.t.Helper()
	cookie, _, _ = strings.Cut(f.expect(http.StatusOK, "POST /api/v1/session", rightLogin).Header().Get("Set-Cookie"), ";")
	return "Cookie: " + cookie
}

// use makes the request in uses. There is a hold on the door while it does.
func (f *fixture) use(route route, headers ...string) *httptest.ResponseRecorder {
	f.t.Helper()
	use, found := uses[route.method+" "+route.path]
	if !found {
		f.t.Fatalf("%s %s has no row in uses", route.method, route.path)
	}
	hold, err := f.archive.AddHold(storage.Hold{Camera: "door", From: start, To: start.Add(time.Second)})
	check(f.t, err)
	defer func() { _ = f.archive.RemoveHold(hold.ID) }() // unless the request has
	path := strings.NewReplacer("{camera}", "door", "{id}", hold.ID).Replace(route.path)
	response := httptest.NewRecorder()
	f.ServeHTTP(response, newRequest(route.method+" "+apiPrefix+path+use.query, use.body, headers...))
	return response
}

// nameTheDoorEverywhere puts its name in each part of the storage figures that can hold one.
func (f *fixture) nameTheDoorEverywhere() {
	stats := &f.status.stats
	stats.Error = "cannot write /video/door/2026-01-02"
	stats.Disks = []storage.DiskStats{{Path: "/video", Cameras: []string{"yard"}}, {Path: "/video/door", Cameras: []string{"door"}, DeletingInVain: true}}
	stats.Waiting = []storage.Loss{{Camera: "door", Reason: "max_age", From: start, To: start}}
	stats.Misplaced = []storage.Misplaced{{Folder: "yard", NamedFor: "door"}, {Folder: "door", NamedFor: "yard"}}
}

func TestEveryRouteWithEveryRoleAndAForeignCamera(t *testing.T) {
	f := newFixture(t)
	f.nameTheDoorEverywhere()
	logins := withLogin(t)
	for _, route := range f.apiRoutes() {
		use := uses[route.method+" "+route.path]
		for role := range strings.FieldsSeq(everyone) {
			for _, cameras := range [][]string{nil, {"door"}, {"yard"}} {
				f.SetAccess(withRole(logins, role, cameras...))
				isForeign := slices.Contains(cameras, "yard")
				refusal := 0
				switch {
				case !strings.Contains(use.roles, role), isForeign && strings.Contains(route.path+use.body, "camera") && route.path != "/cameras":
					refusal = http.StatusForbidden
				case isForeign && strings.Contains(route.path, "{id}"):
					refusal = http.StatusNotFound
				}
				for _, credential := range []string{asToken, "Authorization: Basic Z3VhcmQ6cGFzcw==", f.logIn()} {
					got := f.use(route, credential)
					where := fmt.Sprintf("%s %s as %s of %v with %.20s", route.method, route.path, role, cameras, credential)
					if refusal == 0 && got.Code/100 != 2 || refusal != 0 && got.Code != refusal {
						t.Errorf("%s: got %d %.200q", where, got.Code, got.Body)
					}
					if isForeign && refusal == 0 && route.path != "/openapi.yaml" && strings.Contains(got.Body.String(), "door") {
						t.Errorf("%s names the door: %s", where, got.Body)
					}
				}
			}
		}
	}
}

func TestWithoutLoginsLoopbackMayDoEverything(t *testing.T) {
	f := newFixture(t)
	for _, route := range f.apiRoutes() {
		if got := f.use(route); route.needs != public && got.Code/100 != 2 {
			t.Errorf("%s %s: got %d %s", route.method, route.path, got.Code, got.Body)
		}
	}
}

func TestARouteThatDeclaresNoPermissionRefusesEveryone(t *testing.T) {
	f := newFixture(t)
	f.register(apiPrefix, route{method: http.MethodGet, path: "/forgotten", handle: getSession})
	f.expect(http.StatusForbidden, "GET /api/v1/forgotten", "")
}

func TestAViewerPlaysButDoesNotDownload(t *testing.T) {
	f := newFixture(t)
	f.SetAccess(withRole(withLogin(t), "viewer"))
	f.expectText(http.StatusOK, `"role":"viewer","may":["watch"]`, "GET /api/v1/session", "", asToken)
	f.expect(http.StatusOK, "GET "+doorClip+"&play=true", "", asToken)
	for _, query := range []string{"", "&play=false", "&play=", "&play=false&play=true"} {
		f.expectText(http.StatusForbidden, `download`, "GET "+doorClip+query, "", asToken)
	}
	f.expect(http.StatusForbidden, "HEAD "+doorClip, "", asToken)
	f.expect(http.StatusForbidden, "POST /api/v1/holds?play=true", validHold, asToken)
	f.expectText(http.StatusBadRequest, "limit of 5m", "GET /api/v1/cameras/door/clip.mp4?from=-6m&to=now&play=true", "", asToken)

	f.SetAccess(withRole(withLogin(t), "sensor"))
	f.expect(http.StatusForbidden, "GET "+doorClip+"&play=true", "", asToken)
	f.expectText(http.StatusForbidden, `<form id="login"`, "GET /", "", asToken)
}

func TestAForeignCameraCannotBeToldFromOneThatDoesNotExist(t *testing.T) {
	f := newFixture(t)
	f.SetAccess(withRole(withLogin(t), "admin", "yard"))
	for _, line := range []string{"GET /api/v1/cameras/%s", "GET /api/v1/holds?camera=%s", "PUT /api/v1/cameras/%s/events"} {
		for _, name := range []string{"door", "unknown"} {
			f.expectText(http.StatusForbidden, "not among the cameras of this login", fmt.Sprintf(line, name), "", asToken)
		}
	}
}

func TestASubstreamGoesWithItsCameraButNotTheReverse(t *testing.T) {
	f := newFixture(t)
	f.status.cameras = append(f.status.cameras, status.Camera{Name: "small"})
	f.SetCameras([]config.Camera{{Name: "door", Title: "<b>Front</b>\n"}, {Name: "small", SubstreamOf: "door"}})
	f.SetAccess(withRole(withLogin(t), "operator", "door"))
	listed := decode[struct{ Cameras []object }](t, f.expect(http.StatusOK, "GET /api/v1/cameras", "", asToken).Body).Cameras
	if len(listed) != 2 || listed[0]["title"] != "<b>Front</b>\n" || listed[1]["substream_of"] != "door" {
		t.Errorf("listed %v", listed)
	}
	f.expect(http.StatusCreated, "POST /api/v1/cameras/small/events", validEvent, asToken)
	for _, camera := range []string{"door", "small"} {
		f.expectText(http.StatusOK, `"kind":"person"`, "GET /api/v1/cameras/"+camera+"/events", "", asToken)
	}

	f.SetAccess(withRole(withLogin(t), "operator", "small"))
	f.expect(http.StatusOK, "GET /api/v1/cameras/small/timeline", "", asToken)
	f.expect(http.StatusForbidden, "GET /api/v1/cameras/door/timeline", "", asToken)
	f.expect(http.StatusForbidden, "POST /api/v1/cameras/small/events", validEvent, asToken)
}

func TestAUserAndATokenOfOneNameKeepTheirOwnRoles(t *testing.T) {
	f := newFixture(t)
	logins := withRole(withLogin(t), "admin")
	logins.Tokens = []config.Token{{Name: "guard", SHA256: sha256.Sum256([]byte("secret")), Role: config.RoleSensor}}
	f.SetAccess(logins)
	f.expect(http.StatusOK, "GET "+doorClip, "", f.logIn())
	f.expect(http.StatusForbidden, "GET "+doorClip, "", asToken)
}

// reloadingWriter changes the configuration as the body begins.
type reloadingWriter struct {
	*httptest.ResponseRecorder
	reload func()
}

func (w reloadingWriter) WriteHeader(status int) {
	w.reload()
	w.ResponseRecorder.WriteHeader(status)
}

func TestAReloadReachesOpenSessionsAndDownloads(t *testing.T) {
	f := newFixture(t)
	logins := withLogin(t)
	f.SetAccess(logins)
	cookie := f.logIn()
	for _, change := range []struct {
		role, camera string
		goesOn       bool
	}{{"viewer", "door", false}, {"operator", "yard", false}, {"admin", "door", true}} {
		f.SetAccess(withRole(logins, "operator"))
		response := reloadingWriter{httptest.NewRecorder(), func() { f.SetAccess(withRole(logins, change.role, change.camera)) }}
		f.ServeHTTP(response, newRequest("GET "+doorClip, "", cookie))
		if response.Code != http.StatusOK || (response.Body.Len() > 0) != change.goesOn {
			t.Errorf("%+v: got %d and %d bytes", change, response.Code, response.Body.Len())
		}
		f.expectText(http.StatusOK, change.role, "GET /api/v1/session", "", cookie)
		f.expect(map[bool]int{true: http.StatusOK, false: http.StatusForbidden}[change.goesOn], "GET "+doorClip, "", cookie)
	}
}
