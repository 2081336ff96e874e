package web

import (
	"fmt"
	"net/http"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/web/access"
)

type sessionBody struct {
	Name    string              `json:"name,omitempty"`
	Role    string              `json:"role"`
	May     []access.Permission `json:"may"`
	Cameras []string            `json:"cameras,omitempty"`
}

func getSession(w http.ResponseWriter, r request) error {
	writeJSON(w, http.StatusOK, sessionBody{r.grant.Name, r.rights.Role, r.rights.Permissions(), r.rights.Cameras})
	return nil
}

func (s *Server) logIn(w http.ResponseWriter, r request) error {
	var login struct {
		Name     string `json:"name"`
		Password string `json:"password"`
	}
	if err := r.decodeBody(w, &login); err != nil {
		return err
	}
	grant, err := s.guard.LogIn(w, r.Request, login.Name, login.Password)
	if err != nil {
		return err
	}
	r.grant, r.rights = grant, s.guard.Rights(grant)
	s.audit(r, "logged in", zap.String("role", r.rights.Role))
	return getSession(w, r)
}

func (s *Server) logOut(w http.ResponseWriter, r request) error {
	isShared, err := s.guard.LogOut(w, r.Request)
	if err != nil {
		return fmt.Errorf("you are logged out here, but the other shards cannot be told: %w", err)
	}
	if isShared {
		s.spread(w, r)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
