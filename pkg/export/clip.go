package export

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"sort"
	"sync"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/mux"
)

// Clip is an MP4 file: ftyp, moov and mdat. It holds the tables and one fragment in memory,
// and reads the rest from its source on demand. Its methods may be called from any goroutine.
type Clip struct {
	// ctx is for opening segments while the clip is read. It has the values of the planning context and is never cancelled.
	ctx context.Context

	footage *footage
	info    Info
	sound   codec.Sound // nil without audio
	head    []byte
	chunks  []*chunk
	size    int64
	etag    string

	// http.ServeContent can return while its goroutine for multiple ranges still reads, so Close may race with Read.
	mutex  sync.Mutex
	offset int64
	closed bool
	damage map[int]Change // by fragment

	// loaded is the bytes of the chunk that was read last, and lies in one of the buffers.
	loadedChunk          *chunk
	loaded               []byte
	stored, audioScratch []byte
	samples              []mux.Sample
}

func newClip(ctx context.Context, footage *footage, info Info, tracks []*track) (*Clip, error) {
	c := &Clip{ctx: context.WithoutCancel(ctx), footage: footage, info: info, damage: map[int]Change{}}
	if info.Audio != nil {
		c.sound = soundOf(info.Audio)
	}
	for _, t := range tracks {
		c.chunks = append(c.chunks, t.chunks...)
	}
	slices.SortStableFunc(c.chunks, func(a, b *chunk) int { return cmp.Compare(a.position, b.position) })
	var dataSize int64
	for _, chunk := range c.chunks {
		chunk.offset, dataSize = dataSize, dataSize+chunk.size
	}
	if err := c.renderHead(tracks, dataSize); err != nil {
		return nil, err
	}
	c.size = int64(len(c.head)) + dataSize

	content := make([]byte, 0, 8*len(c.chunks))
	for _, chunk := range c.chunks {
		content = append(content, chunk.text...)
		if chunk.fragment >= 0 {
			content = binary.BigEndian.AppendUint32(content, footage.fragments[chunk.fragment].run(chunk.video).Checksum())
			content = binary.BigEndian.AppendUint32(content, uint32(chunk.first))
		}
	}
	hash := sha256.New()
	hash.Write(c.head)
	hash.Write(content)
	c.etag = fmt.Sprintf(`"%x"`, hash.Sum(nil)[:16])
	return c, nil
}

// renderHead writes all that precedes the samples. The head states the offsets of the samples, which depend
// on its own size, so it is written again until that size no longer changes.
func (c *Clip) renderHead(tracks []*track, dataSize int64) error {
	estimate := 4096 + 20*len(c.chunks)
	for _, t := range tracks {
		estimate += 4*(len(t.sizes)+len(t.keyframes)) + 8*(len(t.durations)+len(t.compositions))
	}
	c.head = make([]byte, 0, estimate)
	for base := int64(0); ; base = int64(len(c.head)) {
		w := &bmff.Writer{Bytes: c.head[:0]}
		wide := base+dataSize > math.MaxUint32
		var boxes []bmff.Track
		for _, t := range tracks {
			boxes = append(boxes, t.describe(w, c.info.Duration, base, wide))
		}
		w.FileType("isom", "iso2", "mp41", "mp42")
		w.Movie(c.info.From, boxes)
		if wide {
			w.Uint32(1)
			w.Bytes = binary.BigEndian.AppendUint64(append(w.Bytes, "mdat"...), uint64(16+dataSize))
		} else {
			w.Uint32(uint32(8 + dataSize))
			w.Bytes = append(w.Bytes, "mdat"...)
		}
		if c.head = w.Bytes; w.Err != nil || int64(len(c.head)) == base {
			return w.Err
		}
	}
}

// Size returns the length of the file in bytes.
func (c *Clip) Size() int64 { return c.size }

// ETag returns a strong validator for HTTP, with its quotes.
func (c *Clip) ETag() string { return c.etag }

// Info describes the clip.
func (c *Clip) Info() Info { return c.info }

// Damage lists the footage that has failed its checksum while the clip was read. Damage that a repair found earlier
// is in Info.Changes instead. Such footage goes into the clip as it is on disk, since most of it still plays.
func (c *Clip) Damage() []Change {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return slices.SortedFunc(maps.Values(c.damage), func(a, b Change) int { return a.At.Compare(b.At) })
}

// Read implements io.Reader.
func (c *Clip) Read(buffer []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	data, err := c.peek()
	n := copy(buffer, data)
	c.offset += int64(n)
	return n, err
}

// WriteTo implements io.WriterTo, which saves a copy.
func (c *Clip) WriteTo(w io.Writer) (written int64, err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for c.offset < c.size {
		data, err := c.peek()
		if err != nil {
			return written, err
		}
		n, err := w.Write(data)
		c.offset, written = c.offset+int64(n), written+int64(n)
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// Seek implements io.Seeker.
func (c *Clip) Seek(offset int64, whence int) (int64, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch whence {
	case io.SeekCurrent:
		offset += c.offset
	case io.SeekEnd:
		offset += c.size
	}
	if offset < 0 {
		return 0, errors.New("seek to before the start of the clip")
	}
	c.offset = offset
	return offset, nil
}

// Close closes the files and leaves the footage to retention again.
func (c *Clip) Close() error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.closed = true
	c.footage.close()
	return nil
}

// peek returns some of the bytes at the offset.
func (c *Clip) peek() ([]byte, error) {
	switch {
	case c.closed:
		return nil, fs.ErrClosed
	case c.offset >= c.size:
		return nil, io.EOF
	case c.offset < int64(len(c.head)):
		return c.head[c.offset:], nil
	}
	at := c.offset - int64(len(c.head))
	chunk := c.loadedChunk
	if chunk == nil || at < chunk.offset || at >= chunk.offset+chunk.size {
		chunk, c.loadedChunk = c.chunks[sort.Search(len(c.chunks), func(i int) bool { return c.chunks[i].offset > at })-1], nil
		if err := c.load(chunk); err != nil {
			return nil, err
		}
		c.loadedChunk = chunk
	}
	return c.loaded[at-chunk.offset:], nil
}

func (c *Clip) load(chunk *chunk) error {
	if chunk.fragment == subtitle {
		c.loaded = chunk.text
		return nil
	}
	var samples []mux.Sample
	if chunk.fragment != silence {
		if err := c.readFragment(chunk); err != nil {
			return err
		}
		samples = c.samples[chunk.first:][:chunk.count]
	}
	if chunk.video {
		c.loaded = c.stored[samples[0].Offset:][:chunk.size]
		if chunk.splice {
			if splice := codec.Of(c.info.Video.Codec).Splice; splice != nil {
				splice(c.loaded[:samples[0].Size])
			}
		}
		return nil
	}
	c.audioScratch = c.appendAudio(c.audioScratch[:0], chunk, c.stored, samples)
	c.loaded = c.audioScratch
	return nil
}

func (c *Clip) readFragment(chunk *chunk) error {
	f := c.footage.fragments[chunk.fragment]
	files, err := c.footage.files(c.ctx, f.segment)
	if err == nil {
		c.samples = f.run(chunk.video).AppendSamples(c.samples[:0])
		c.stored, err = f.run(chunk.video).Read(files, c.stored)
	}
	if errors.Is(err, mux.ErrChecksum) {
		c.damage[chunk.fragment] = Change{At: f.Start, Damage: true, Text: fmt.Sprintf("%s is damaged (%v) and may show or sound wrong here", filepath.Base(f.segment.Path), err)}
	} else if err != nil {
		return fmt.Errorf("reading %s: %w", f.segment.Path, err)
	}
	return nil
}
