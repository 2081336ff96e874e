package web

import (
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/when"
)

const maxBodyBytes = 16 << 10

// lostPlus matches an RFC 3339 time whose "+" was not escaped in the query, and so arrived as a space.
var lostPlus = regexp.MustCompile(`^(\d{4}-\d\d-\d\d[Tt][\d:.]+) (\d\d:?\d\d)$`)

// query parses the query string and refuses other parameters than those named, since a misspelt filter would match everything.
func (r request) query(names ...string) (url.Values, error) {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "the query cannot be read: %v", err)
	}
	for name := range values {
		if !slices.Contains(names, name) {
			return nil, refuse(http.StatusBadRequest, "unknown parameter %.40q; this route takes %s", name, strings.Join(names, ", "))
		}
	}
	return values, nil
}

// decodeBody reads one JSON object. Insisting on the media type also shuts out other sites' forms in old browsers.
func (r request) decodeBody(w http.ResponseWriter, into any) error {
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
		return refuse(http.StatusUnsupportedMediaType, `send the body with "Content-Type: application/json"`)
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refuse(http.StatusRequestEntityTooLarge, "the body is larger than %d bytes", maxBodyBytes)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return refuse(http.StatusBadRequest, `%s must be text in quotes; a time in seconds since 1970 is written like "@1797773400"`, wrong.Field)
	} else if ok || errors.Is(err, io.EOF) {
		return refuse(http.StatusBadRequest, "the body must be a JSON object")
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return refuse(http.StatusBadRequest, "the body holds more than one JSON object")
	}
	return nil
}

// parseTime reads a time as the command line does. No text gives the zero time.
func parseTime(name, text string, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	instant, err := when.Parse(lostPlus.ReplaceAllString(text, "$1+$2"), now, time.Local)
	if err != nil {
		return time.Time{}, refuse(http.StatusBadRequest, "%s: %v", name, err)
	}
	return instant, nil
}

// timeRange has a zero time at an end that is open.
type timeRange struct{ from, to time.Time }

func parseRange(fromText, toText string) (timeRange, error) {
	now := time.Now()
	from, err := parseTime("from", fromText, now)
	if err != nil {
		return timeRange{}, err
	}
	to, err := parseTime("to", toText, now)
	if err != nil {
		return timeRange{}, err
	}
	if !to.IsZero() && !from.Before(to) {
		return timeRange{}, refuse(http.StatusBadRequest, "from (%v) must be before to (%v)", timestamp{from}, timestamp{to})
	}
	return timeRange{from, to}, nil
}

func parseClosedRange(fromText, toText string) (timeRange, error) {
	if fromText == "" || toText == "" {
		return timeRange{}, refuse(http.StatusBadRequest, `both from and to are needed, as in "2026-12-20T14:30:00Z", "-10m" or "now"`)
	}
	return parseRange(fromText, toText)
}

// cameraAndRange reads a request that has a camera in its path, and only from and to in its query.
func (s *Server) cameraAndRange(r request, parse func(from, to string) (timeRange, error)) (string, timeRange, error) {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return "", timeRange{}, err
	}
	query, err := r.query("from", "to")
	if err != nil {
		return "", timeRange{}, err
	}
	asked, err := parse(query.Get("from"), query.Get("to"))
	return camera.Name, asked, err
}
