package web

import (
	"cmp"
	"crypto/sha256"
	"net/http"
	"slices"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/web/access"
)

// request is an HTTP request and the admission that it was given.
type request struct {
	*http.Request
	needs  access.Permission
	grant  access.Grant
	rights access.Rights
	labels cameraLabels

	// isFromPeer says that another shard has admitted it.
	isFromPeer bool
}

// cameraLabels holds what the configuration says of each camera, on whichever shard it is.
type cameraLabels map[string]cameraLabel

type cameraLabel struct {
	title, substreamOf string
	place              int // in the configuration, from 1
}

// mainOf returns the camera of a sub-stream, and any other name as it is.
func (l cameraLabels) mainOf(name string) string { return cmp.Or(l[name].substreamOf, name) }

// SetCameras replaces the cameras' titles and sub-streams.
func (s *Server) SetCameras(cameras []config.Camera) {
	labels := make(cameraLabels, len(cameras))
	for i, camera := range cameras {
		labels[camera.Name] = cameraLabel{camera.Title, camera.SubstreamOf, i + 1}
	}
	s.labels.Store(&labels)
}

// SetAccess replaces the users and tokens. A removal, a new hash and a change of rights apply at once, in mid-download too.
func (s *Server) SetAccess(settings config.HTTP) {
	credentials := access.Credentials{
		PasswordHashes: map[string]string{}, UserRights: map[string]access.Rights{},
		TokenNames: map[[sha256.Size]byte]string{}, TokenRights: map[[sha256.Size]byte]access.Rights{},
	}
	for _, user := range settings.Users {
		credentials.PasswordHashes[user.Name], credentials.UserRights[user.Name] = user.PasswordHash, rightsOf(user.Role, user.Cameras)
	}
	for _, token := range settings.Tokens {
		credentials.TokenNames[token.SHA256], credentials.TokenRights[token.SHA256] = token.Name, rightsOf(token.Role, token.Cameras)
	}
	s.guard.Set(credentials)
}

func rightsOf(role config.Role, cameras []string) access.Rights {
	return access.Rights{Role: string(cmp.Or(role, config.RoleOperator)), Cameras: cameras}
}

// admit identifies a request, and refuses it unless its login has the permission and the camera in its path.
func (s *Server) admit(r *http.Request, needs access.Permission) (request, error) {
	if needs == public {
		return request{Request: r}, nil
	}
	grant, err := s.guard.Admit(r)
	if err != nil {
		return request{}, err
	}
	return s.authorize(request{Request: r, needs: needs, grant: grant})
}

// authorize judges by the present configuration. A long response calls it again as it goes.
func (s *Server) authorize(r request) (request, error) {
	r.rights, r.labels = s.guard.Rights(r.grant), *s.labels.Load()
	if r.needs != anyLogin && !r.rights.May(r.needs) {
		return r, refuse(http.StatusForbidden, "this login has the role %q, which lacks the permission %q", r.rights.Role, r.needs)
	}
	if camera := r.PathValue("camera"); camera != "" {
		return r, r.checkCamera(camera)
	}
	return r, nil
}

// covers reports whether the login may use a camera. A sub-stream goes with its camera.
func (r request) covers(camera string) bool {
	own := r.rights.Cameras
	return own == nil || slices.Contains(own, camera) || slices.Contains(own, r.labels.mainOf(camera))
}

// checkCamera gives the same refusal whether or not the camera exists, so that names cannot be tried out.
func (r request) checkCamera(camera string) error {
	if !r.covers(camera) {
		return refuse(http.StatusForbidden, "%.100q is not among the cameras of this login", camera)
	}
	return nil
}
