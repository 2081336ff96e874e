package web

import (
	"net/http"
	"time"

	"github.com/recorder/recorder/internal/when"
)

// readTime lends the page the parser of the command line, so that the two cannot differ.
func readTime(w http.ResponseWriter, r request) error {
	query, err := r.query("text", "zone")
	if err != nil {
		return err
	}
	place := time.Local
	if zone := query.Get("zone"); zone != "" {
		if place, err = time.LoadLocation(zone); err != nil {
			return refuse(http.StatusBadRequest, "zone: %.60q is not the name of a time zone, such as Europe/Berlin", zone)
		}
	}
	at, err := when.Parse(query.Get("text"), time.Now(), place)
	if err != nil {
		return refuse(http.StatusBadRequest, "%v", err)
	}
	writeJSON(w, http.StatusOK, map[string]timestamp{"at": {at}})
	return nil
}
