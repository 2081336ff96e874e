// Package bmff writes, through go-mp4, the movie boxes that recordings and exported clips have in common.
package bmff

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/abema/go-mp4"
)

// Writer appends boxes to Bytes and keeps the first error in Err.
type Writer struct {
	Bytes []byte
	Err   error
}

// Write implements io.Writer, for go-mp4.
func (w *Writer) Write(data []byte) (int, error) {
	w.Bytes = append(w.Bytes, data...)
	return len(data), nil
}

// Box appends a box, and inside it whatever children appends.
func (w *Writer) Box(box mp4.IImmutableBox, children ...func()) {
	start := w.Begin(box.GetType().String())
	if _, err := mp4.Marshal(w, box, mp4.Context{}); err != nil && w.Err == nil {
		w.Err = fmt.Errorf("writing %s: %w", box.GetType(), err)
	}
	for _, child := range children {
		child()
	}
	w.End(start)
}

// Begin starts a box by hand, with the given 32-bit fields. End needs its result.
func (w *Writer) Begin(name string, fields ...uint32) (start int) {
	start = len(w.Bytes)
	w.Bytes = append(append(w.Bytes, 0, 0, 0, 0), name...)
	w.Uint32(fields...)
	return start
}

// End fills in the size of a box.
func (w *Writer) End(start int) {
	binary.BigEndian.PutUint32(w.Bytes[start:], uint32(len(w.Bytes)-start))
}

// Uint32 appends fields.
func (w *Writer) Uint32(fields ...uint32) {
	for _, field := range fields {
		w.Bytes = binary.BigEndian.AppendUint32(w.Bytes, field)
	}
}

// FileType appends an ftyp box. The first brand is the major one, and is listed as compatible too.
func (w *Writer) FileType(brands ...string) {
	box := &mp4.Ftyp{MajorBrand: [4]byte([]byte(brands[0]))}
	for _, brand := range brands {
		box.AddCompatibleBrand([4]byte([]byte(brand)))
	}
	w.Box(box)
}

// Ticks converts a duration to the nearest tick of a clock, without overflow.
func Ticks(d time.Duration, rate int) int64 {
	if d < 0 {
		return int64(d/time.Second)*int64(rate) - Ticks(-(d%time.Second), rate)
	}
	return int64(d/time.Second)*int64(rate) + (int64(d%time.Second)*int64(rate)+5e8)/1e9
}

// Duration converts ticks of a clock to a duration, without overflow.
func Duration(ticks int64, rate int) time.Duration {
	return time.Duration(ticks/int64(rate)*1e9 + ticks%int64(rate)*1e9/int64(rate))
}
