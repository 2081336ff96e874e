package web

import (
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

type object = map[string]any

// description checks responses against openapi.yaml, more strictly than a validator would:
// a field that is not described fails, and so does a described one that no response has.
type description struct {
	t    *testing.T
	root object

	// seen holds, for each property of each object schema that was met, whether a response had it.
	seen map[string]bool
}

func (f *fixture) description() *description {
	d := &description{t: f.t, seen: map[string]bool{}}
	check(f.t, yaml.Unmarshal(f.expect(http.StatusOK, "GET /api/v1/openapi.yaml", "").Body.Bytes(), &d.root))
	return d
}

// at walks down by keys and follows references. It returns nil if there is no such object.
func (d *description) at(node any, keys ...string) object {
	found, _ := node.(object)
	if reference, isReference := found["$ref"].(string); isReference {
		found = d.at(d.root, strings.Split(reference, "/")[1:]...)
	}
	if len(keys) == 0 {
		return found
	}
	return d.at(found[keys[0]], keys[1:]...)
}

func list(value any) []any {
	items, _ := value.([]any)
	return items
}

func (d *description) checkValue(where string, schema object, value any) {
	kind := "null"
	switch value := value.(type) {
	case bool:
		kind = "boolean"
	case float64:
		if kind = "number"; schema["type"] == "integer" && value == math.Trunc(value) {
			kind = "integer"
		}
	case string:
		kind = "string"
		_, timeErr := time.Parse(time.RFC3339, value)
		if (schema["format"] == "date-time" && timeErr != nil) || (schema["enum"] != nil && !slices.Contains(list(schema["enum"]), any(value))) {
			d.t.Errorf("%s may not be %q", where, value)
		}
	case []any:
		kind = "array"
		for _, item := range value {
			d.checkValue(where+"[]", d.at(schema, "items"), item)
		}
	case object:
		kind = "object"
		d.checkObject(where, schema, value)
	}
	if kind != schema["type"] {
		d.t.Errorf("%s is %s, but described as %v", where, kind, schema["type"])
	}
}

func (d *description) checkObject(where string, schema, value object) {
	for _, name := range list(schema["required"]) {
		if value[name.(string)] == nil {
			d.t.Errorf("%s lacks %s", where, name)
		}
	}
	properties := slices.Sorted(maps.Keys(d.at(schema, "properties")))
	for _, name := range properties {
		key := fmt.Sprint(name, " of ", properties)
		d.seen[key] = d.seen[key] || value[name] != nil
	}
	for name, field := range value {
		d.checkValue(where+"."+name, d.at(schema, "properties", name), field)
	}
}

func (d *description) checkResponse(where string, described object, response *httptest.ResponseRecorder) {
	if described == nil {
		d.t.Fatalf("%s: status %d is not described", where, response.Code)
	}
	for name := range d.at(described, "headers") {
		if d.at(described, "headers", name)["required"] == true && response.Header().Get(name) == "" {
			d.t.Errorf("%s lacks the header %s", where, name)
		}
	}
	for name := range response.Header() {
		if strings.HasPrefix(name, "Recorder-") && d.at(described, "headers", name) == nil {
			d.t.Errorf("%s: the header %s is not described", where, name)
		}
	}
	mediaType := response.Header().Get("Content-Type")
	if content := d.at(described, "content", mediaType); (content == nil) != (response.Body.Len() == 0) {
		d.t.Errorf("%s: %d bytes of %q are not as described", where, response.Body.Len(), mediaType)
	} else if mediaType == "application/json" {
		d.checkValue(where, d.at(content, "schema"), decode[any](d.t, response.Body))
	}
}

func TestOpenAPIFileListsExactlyTheRoutes(t *testing.T) {
	f := newFixture(t)
	d := f.description()
	var described, served []string
	for path := range d.at(d.root, "paths") {
		for method := range d.at(d.root, "paths", path) {
			operation := d.at(d.root, "paths", path, method)
			_, isPublic := operation["security"]
			described = append(described, fmt.Sprint(strings.ToUpper(method), " ", path, " ", operation["x-permission"], " public=", isPublic))
		}
	}
	for _, route := range f.apiRoutes() {
		served = append(served, fmt.Sprint(route.method, " ", route.path, " ", string(route.needs), " public=", route.needs == public))
	}
	slices.Sort(described)
	if slices.Sort(served); !slices.Equal(described, served) {
		t.Errorf("described: %q\nserved: %q", described, served)
	}
}

func TestOpenAPIFileMatchesRealRequestsAndResponses(t *testing.T) {
	f := newFixture(t)
	d := f.description()
	f.SetAccess(withRole(withLogin(t), "admin", "door", "yard"))
	f.SetCameras([]config.Camera{{Name: "door", Title: "Door"}, {Name: "yard", SubstreamOf: "door"}})
	f.fillDay()
	f.status.stats.Disks = []storage.DiskStats{{Path: f.folder}}
	f.status.stats.Waiting, f.status.stats.WaitingUntil = []storage.Loss{{Camera: "door", Reason: "max_age", From: start, To: start}}, start
	f.status.stats.Backup = storage.BackupStats{IsOn: true, LastSuccess: start}
	f.SetRemotes(awayRemote{})
	unreadable := filepath.Join(f.folder, "door", "2026-01-02", "door_2026-01-02T03-04-06.000Z.mp4")
	check(t, os.WriteFile(unreadable, []byte("no segment"), 0o600))
	check(t, os.Chtimes(unreadable, start, start))
	const token = "Authorization: Bearer secret"
	id := decode[struct{ ID string }](t, f.expect(http.StatusCreated, "POST /api/v1/holds", validHold, token).Body).ID
	bodies := map[string]string{"POST /holds": validHold, "POST /session": rightLogin, "POST /cameras/{camera}/events": validEvent}
	arguments := map[string]string{"camera": "door", "from": "2026-01-02T03:04:01Z", "to": "2026-01-02T03:04:12Z", "play": "true", "until": "in+1h"}
	arguments["kind"], arguments["text"] = "person", "now"
	check(t, f.store.AddEvent(t.Context(), "door", storage.Event{Kind: "person", From: start.Add(time.Second), To: start.Add(time.Second), Note: "a caller"}))
	maps.Copy(arguments, map[string]string{"length": "2s", "speed": "1", "continues": "false"})

	for _, route := range f.apiRoutes() {
		where := route.method + " " + route.path
		operation := d.at(d.root, "paths", route.path, strings.ToLower(route.method))
		line := route.method + " " + apiPrefix + strings.NewReplacer("{camera}", "door", "{id}", id).Replace(route.path) + "?"
		for _, parameter := range list(operation["parameters"]) {
			if name := d.at(parameter)["name"].(string); d.at(parameter)["in"] == "query" {
				line += "&" + name + "=" + arguments[name]
			}
		}
		if body := bodies[where]; body != "" {
			d.checkValue(where+" request", d.at(operation, "requestBody", "content", "application/json", "schema"), decode[any](t, strings.NewReader(body)))
		}
		response := httptest.NewRecorder()
		f.ServeHTTP(response, newRequest(line, bodies[where], token))
		d.checkResponse(where, d.at(operation, "responses", strconv.Itoa(response.Code)), response)
		if route.needs != public {
			d.checkResponse(where, d.at(operation, "responses", "default"), f.expect(http.StatusUnauthorized, line, ""))
		}
	}
	d.checkResponse("all events", d.at(d.root, "paths", "/cameras/{camera}/events", "get", "responses", "200"), f.expect(http.StatusOK, "GET "+doorEvents, "", token))
	for property, seen := range d.seen {
		if !seen {
			t.Errorf("no response has %s", property)
		}
	}
}
