package cluster

import (
	"cmp"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	maxReadBytes    = 4 << 20
	maxRequestBytes = 16 << 20

	// maxReadsAtOnce bounds the descriptors and the memory that peers can take.
	maxReadsAtOnce = 8

	writeTimeout = 30 * time.Second
)

// Handler serves the paths under Prefix.
func (n *Node) Handler() http.Handler {
	routes, reading := http.NewServeMux(), make(chan struct{}, maxReadsAtOnce)
	handle := func(method, path string, answer func(*http.Request) (any, error)) {
		routes.HandleFunc(method+" "+Prefix+path, func(w http.ResponseWriter, r *http.Request) {
			if path != "ping" { // which must tell that the shard lives, however busy its disk is
				select {
				case reading <- struct{}{}:
					defer func() { <-reading }()
				case <-r.Context().Done():
					return
				}
			}
			body, err := answer(r)
			respond(w, body, err)
		})
	}
	handle(http.MethodGet, "ping", func(*http.Request) (any, error) { return nil, nil })
	handle(http.MethodPost, "exchange", n.answerExchange)
	handle(http.MethodGet, "cameras", func(*http.Request) (any, error) { return n.Archive.Cameras() })
	handle(http.MethodGet, "cameras/{camera}/listing", n.answerListing)
	handle(http.MethodGet, "cameras/{camera}/events", n.answerEvents)
	handle(http.MethodPost, "cameras/{camera}/events", n.takeEvent)
	handle(http.MethodGet, "cameras/{camera}/segment", n.answerSizes)
	handle(http.MethodGet, "cameras/{camera}/bytes", n.answerBytes)
	routes.HandleFunc("GET "+Prefix+"cameras/{camera}/live.mp4", n.view.ServeOwnLive)
	return n.admitPeers(routes)
}

func (n *Node) admitPeers(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout)) // fails only if the client has gone
		settings := n.current().settings
		if len(settings.Peers) == 0 {
			http.NotFound(w, r)
			return
		}
		w.Header().Set(shardHeader, strconv.Itoa(n.Shard.Index))
		if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte(authorization(settings.Token))) != 1 {
			http.Error(w, "this route is only for peers", http.StatusUnauthorized)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxRequestBytes)
		next.ServeHTTP(w, r)
	})
}

func respond(w http.ResponseWriter, body any, err error) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout)) // fails only if the client has gone
	w.Header().Set("Content-Type", "application/octet-stream")
	data, isBytes := body.([]byte)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		http.Error(w, "it has been deleted", http.StatusNotFound)
	case errors.Is(err, storage.ErrTooManyEvents):
		http.Error(w, err.Error(), http.StatusTooManyRequests)
	case errors.Is(err, storage.ErrInvalidEvent):
		http.Error(w, err.Error(), http.StatusBadRequest)
	case err != nil:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	case isBytes:
		_, _ = w.Write(data)
	default:
		_ = json.NewEncoder(w).Encode(body) // fails only if the peer has gone
	}
}

func (n *Node) answerListing(r *http.Request) (any, error) {
	from, to := rangeOf(r)
	listing, err := n.Archive.List(r.Context(), r.PathValue("camera"), from, to)
	return toWire(listing), err
}

func (n *Node) answerEvents(r *http.Request) (_ any, err error) {
	var page wireEvents
	from, to := rangeOf(r)
	page.Events, page.Next, err = n.Archive.EventPage(r.PathValue("camera"), from, to)
	return page, err
}

func (n *Node) takeEvent(r *http.Request) (any, error) {
	var event storage.Event
	if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
		return nil, err
	}
	return nil, n.StoreEvent(r.Context(), r.PathValue("camera"), event)
}

// openSegment leaves it to the archive to refuse a path that is not one of the camera's segments.
func (n *Node) openSegment(r *http.Request) (storage.SegmentFiles, error) {
	return n.Archive.Open(r.Context(), storage.Segment{Camera: r.PathValue("camera"), Path: r.URL.Query().Get("path")})
}

func (n *Node) answerSizes(r *http.Request) (any, error) {
	segment, err := n.openSegment(r)
	if err != nil {
		return nil, err
	}
	var sizes [mux.NumParts]*int64
	for part, file := range segment.Files() {
		if file != nil {
			sizes[part] = new(file.Size())
		}
	}
	return sizes, segment.Close()
}

func (n *Node) answerBytes(r *http.Request) (any, error) {
	query := r.URL.Query()
	part, partErr := strconv.ParseUint(query.Get("part"), 10, 8)
	offset, offsetErr := strconv.ParseUint(query.Get("offset"), 10, 62)
	length, lengthErr := strconv.ParseUint(query.Get("length"), 10, 31)
	if cmp.Or(partErr, offsetErr, lengthErr) != nil || part >= mux.NumParts {
		return nil, errors.New("the part, offset or length is not valid")
	}
	segment, err := n.openSegment(r)
	if err != nil {
		return nil, err
	}
	defer func() { _ = segment.Close() }()
	file := segment.Files()[part]
	if file == nil {
		return nil, fs.ErrNotExist
	}
	data := make([]byte, min(length, maxReadBytes))
	count, err := file.ReadAt(data, int64(offset))
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:count], err
}
