package cluster

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

// Prefix begins the path of every request between peers. A peer answers from its own folder, and never asks another.
const Prefix = "/peer/v1/"

// shardHeader says which shard has answered.
const shardHeader = "Recorder-Shard"

// derive gives each use of the cluster's token a key of its own, so that one which is overheard is good for no other.
func derive(token, purpose string) []byte {
	mac := hmac.New(sha256.New, []byte(token))
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

func authorization(token string) string { return "Bearer " + hex.EncodeToString(derive(token, "peer")) }

// nameOf is the Origin of a peer's segments.
func nameOf(index int) string { return "shard " + strconv.Itoa(index) }

// wireListing is a storage.Listing whose errors are text.
type wireListing struct {
	storage.Listing
	Unreadable []wireUnreadable
}

type wireUnreadable struct {
	Path       string
	Start, End time.Time
	Cause      string
}

func toWire(listing storage.Listing) wireListing {
	wire := wireListing{Listing: listing}
	for _, u := range listing.Unreadable {
		if pathErr, ok := errors.AsType[*fs.PathError](u.Err); ok {
			u.Err = pathErr.Err
		}
		wire.Unreadable = append(wire.Unreadable, wireUnreadable{u.Path, u.Start, u.End, u.Err.Error()})
	}
	return wire
}

func (w wireListing) from(origin string) storage.Listing {
	for i := range w.Segments {
		w.Segments[i].Origin = origin
	}
	for _, u := range w.Unreadable {
		w.Listing.Unreadable = append(w.Listing.Unreadable, storage.Unreadable{Path: u.Path + " on " + origin, Start: u.Start, End: u.End, Err: errors.New(u.Cause)})
	}
	return w.Listing
}

type wireEvents struct {
	Events []storage.Event
	Next   time.Time
}

// exchange is what two peers tell each other. Shared is left out unless it has changed or the digests differ.
type exchange struct {
	Digest string
	Shared *shared `json:",omitempty"`

	// Report is the answering shard's own state, for the API.
	Report json.RawMessage `json:",omitempty"`
}

func rangeQuery(from, to time.Time) url.Values {
	query := url.Values{}
	for key, t := range map[string]time.Time{"from": from, "to": to} {
		if !t.IsZero() {
			query.Set(key, strconv.FormatInt(t.UnixMicro(), 10))
		}
	}
	return query
}

func rangeOf(r *http.Request) (from, to time.Time) {
	parse := func(key string) time.Time {
		micros, err := strconv.ParseInt(r.URL.Query().Get(key), 10, 64)
		if err != nil {
			return time.Time{} // no bound
		}
		return time.UnixMicro(micros)
	}
	return parse("from"), parse("to")
}
