package web

import (
	"net/http"

	"go.uber.org/zap"
)

type sessionBody struct {
	Name string `json:"name,omitempty"`
}

func getSession(w http.ResponseWriter, r request) error {
	writeJSON(w, http.StatusOK, sessionBody{r.grant.Name})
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
	if err := s.guard.LogIn(w, r.Request, login.Name, login.Password); err != nil {
		return err
	}
	s.logger.Info("logged in", zap.String("user", login.Name), zap.String("client", r.RemoteAddr))
	writeJSON(w, http.StatusOK, sessionBody{login.Name})
	return nil
}

func (s *Server) logOut(w http.ResponseWriter, r request) error {
	s.guard.LogOut(w, r.Request)
	w.WriteHeader(http.StatusNoContent)
	return nil
}
