package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/web/access"
)

// refusal is an error that the client caused or can wait out.
type refusal struct {
	status     int
	text       string
	retryAfter time.Duration
}

func (r *refusal) Error() string { return r.text }

func refuse(status int, format string, arguments ...any) error {
	return &refusal{status: status, text: fmt.Sprintf(format, arguments...)}
}

// timestamp is a time in JSON: UTC, to the millisecond, and always of the same width, so that it sorts as text.
type timestamp struct{ time.Time }

func (t timestamp) String() string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

func (t timestamp) MarshalJSON() ([]byte, error) { return []byte(`"` + t.String() + `"`), nil }

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}

func (s *Server) writeError(w http.ResponseWriter, r *http.Request, err error) {
	answer := refusalFor(err)
	switch {
	case errors.Is(err, access.ErrWrongPassword), errors.Is(err, access.ErrWrongToken):
		// The user name stays out of the log, since people type their password there. The throttle bounds these lines.
		s.auditLog.Warn("login failed", append(clientFields(r), zap.Error(err))...)
	case answer.status == http.StatusInternalServerError && r.Context().Err() == nil:
		s.logger.Error("request failed", zap.String("route", r.Pattern), zap.Error(err))
	}
	if answer.status == http.StatusUnauthorized {
		challenge(w)
	}
	if answer.retryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(answer.retryAfter.Seconds())))
	}
	if !strings.HasPrefix(r.URL.Path, apiPrefix) {
		http.Error(w, answer.text, answer.status)
		return
	}
	writeJSON(w, answer.status, map[string]string{"error": answer.text})
}

// challenge does not offer Basic, though it is accepted: browsers would put their own dialog over the login form.
func challenge(w http.ResponseWriter) { w.Header().Set("WWW-Authenticate", `Bearer realm="recorder"`) }

func refusalFor(err error) *refusal {
	if known, found := errors.AsType[*refusal](err); found {
		return known
	}
	answer := &refusal{status: http.StatusInternalServerError, text: err.Error()}
	slowDown, isSlowDown := errors.AsType[*access.SlowDownError](err)
	switch {
	case isSlowDown:
		answer.status, answer.retryAfter = http.StatusTooManyRequests, slowDown.Wait
	case errors.Is(err, access.ErrNotConfigured):
		answer.status = http.StatusForbidden
	case errors.Is(err, access.ErrLoginNeeded), errors.Is(err, access.ErrNoUsers),
		errors.Is(err, access.ErrWrongPassword), errors.Is(err, access.ErrWrongToken):
		answer.status = http.StatusUnauthorized
	}
	return answer
}
