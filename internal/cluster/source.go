package cluster

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
)

// This file makes a peer one more source of footage.

// minReadBytes spares a request for each of the small reads that go through a segment's tables.
const minReadBytes = 64 << 10

var _ storage.Remote = (*link)(nil)

func cameraPath(camera, route string, query url.Values) string {
	return "cameras/" + url.PathEscape(camera) + "/" + route + "?" + query.Encode()
}

// List implements storage.Source.
func (l *link) List(ctx context.Context, camera string, from, to time.Time) (storage.Listing, error) {
	var listing wireListing
	err := l.callJSON(ctx, http.MethodGet, cameraPath(camera, "listing", rangeQuery(from, to)), nil, &listing)
	return listing.from(l.Name()), err
}

// Cameras implements storage.Remote.
func (l *link) Cameras(ctx context.Context) (names []string, err error) {
	err = l.callJSON(ctx, http.MethodGet, "cameras", nil, &names)
	return names, err
}

// Events implements storage.Remote.
func (l *link) Events(ctx context.Context, camera string, from, to time.Time) (events []storage.Event, _ error) {
	for start := from; ; {
		var page wireEvents
		if err := l.callJSON(ctx, http.MethodGet, cameraPath(camera, "events", rangeQuery(start, to)), nil, &page); err != nil {
			return nil, err
		}
		if events = append(events, page.Events...); !page.Next.After(start) {
			return events, nil // one that is on two pages is merged with itself
		}
		start = page.Next
	}
}

// Open implements storage.Source. The peer holds nothing open, so a read fails if it deletes the segment meanwhile.
func (l *link) Open(ctx context.Context, segment storage.Segment) (storage.SegmentFiles, error) {
	var sizes [mux.NumParts]*int64
	if err := l.callJSON(ctx, http.MethodGet, cameraPath(segment.Camera, "segment", url.Values{"path": {segment.Path}}), nil, &sizes); err != nil {
		return nil, l.asFileError(err)
	}
	opened := &openSegment{}
	ctx, opened.cancel = context.WithCancel(context.WithoutCancel(ctx))
	for part, size := range sizes {
		if size != nil {
			opened.files[part] = io.NewSectionReader(&remotePart{ctx: ctx, link: l, segment: segment, part: part}, 0, *size)
		}
	}
	return opened, nil
}

// asFileError gives an error one of the two kinds for which an export leaves a segment out and says so.
func (l *link) asFileError(err error) error {
	kind := error(syscall.EIO)
	if refused, ok := errors.AsType[refusal](err); ok && refused.status == http.StatusNotFound {
		kind = fs.ErrNotExist
	}
	return fileError{l.Name() + ": " + err.Error(), kind}
}

type fileError struct {
	text string
	kind error
}

func (e fileError) Error() string { return e.text }
func (e fileError) Unwrap() error { return e.kind }

type openSegment struct {
	files  mux.Files
	cancel context.CancelFunc
}

func (s *openSegment) Files() mux.Files { return s.files }

func (s *openSegment) Close() error {
	s.cancel()
	return nil
}

// remotePart is one file of a segment.
type remotePart struct {
	ctx     context.Context
	link    *link
	segment storage.Segment
	part    int

	mu      sync.Mutex
	block   []byte
	blockAt int64
}

func (p *remotePart) ReadAt(buffer []byte, offset int64) (n int, _ error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for n < len(buffer) {
		at := offset + int64(n)
		if at >= p.blockAt && at < p.blockAt+int64(len(p.block)) {
			n += copy(buffer[n:], p.block[at-p.blockAt:])
			continue
		}
		query := url.Values{
			"path": {p.segment.Path}, "part": {strconv.Itoa(p.part)},
			"offset": {strconv.FormatInt(at, 10)}, "length": {strconv.Itoa(min(max(len(buffer)-n, minReadBytes), maxReadBytes))},
		}
		data, err := p.link.call(p.ctx, http.MethodGet, cameraPath(p.segment.Camera, "bytes", query), nil)
		if err != nil {
			return n, p.link.asFileError(err)
		} else if len(data) == 0 {
			return n, io.EOF
		}
		if n += copy(buffer[n:], data); len(data) <= minReadBytes { // larger ones are samples, which are read once
			p.block, p.blockAt = data, at
		}
	}
	return n, nil
}

// SourcesForTools returns the peers of a configuration that was loaded without secrets, but for the shard whose folder it names.
// If the token cannot be read, every request fails and says why, so that a command can still show local footage.
func SourcesForTools(settings *config.Config) (sources []storage.Remote) {
	cluster, err := settings.ClusterWithSecrets()
	for _, l := range newLinks(cluster, folderIn(settings.Storage).shard()) {
		if err != nil {
			l.failure, l.isPinging = errors.New(err.Error()), true // so that it is never tried
		}
		sources = append(sources, l)
	}
	return sources
}
