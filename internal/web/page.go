package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"net/http"
	"path"
	"time"

	"github.com/recorder/recorder/internal/web/access"
)

//go:embed page openapi.yaml
var files embed.FS

// contentTypes does not rely on the host's table, since browsers refuse a script that is sent with the wrong type.
var contentTypes = map[string]string{
	".css":  "text/css; charset=utf-8",
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
	".yaml": "application/yaml",
}

// servePage sends the login form in place of the page, with no redirect, so that a link to a moment survives the login.
func (s *Server) servePage(w http.ResponseWriter, r request) error {
	name, status := "page/index.html", http.StatusOK
	switch grant, err := s.guard.Admit(r.Request); {
	case errors.Is(err, access.ErrLoginNeeded):
		name, status = "page/login.html", http.StatusUnauthorized
		challenge(w)
	case err != nil:
		return err
	case !s.guard.Rights(grant).May(access.Watch):
		name, status = "page/login.html", http.StatusForbidden
	}
	content, err := files.ReadFile(name)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentTypes[".html"])
	w.WriteHeader(status)
	_, _ = w.Write(content) // fails only if the client has gone
	return nil
}

// serveAsset needs no login: scripts and styles are the same for everyone, and the login form uses them.
func serveAsset(w http.ResponseWriter, r request) error {
	return serveFile(w, r, "page/assets/"+r.PathValue("name"))
}

func serveOpenAPI(w http.ResponseWriter, r request) error { return serveFile(w, r, "openapi.yaml") }

func serveFile(w http.ResponseWriter, r request, name string) error {
	content, err := files.ReadFile(name) // refuses a name with ".." in it
	if err != nil {
		return refuse(http.StatusNotFound, "there is no such file")
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r.Request, "", time.Time{}, bytes.NewReader(content))
	return nil
}
