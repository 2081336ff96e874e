package catalog

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

func TestAnIndexReadsBackAsItWasWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		number := func() int64 { return rapid.Int64().Draw(t, "number") }
		index, milli := dayIndex{folderModified: number(), Entries: []Entry{}}, int64(0)
		for range rapid.IntRange(0, 5).Draw(t, "entries") {
			milli += rapid.Int64Range(1, math.MaxInt32).Draw(t, "step")
			e := Entry{
				Name: layout.Name{UnixMilli: milli, Raw: rapid.Bool().Draw(t, "raw")}, Interval: Interval{number(), number()},
				Bytes: number(), Modified: number(), EndReason: rapid.String().Draw(t, "reason"),
			}
			e.Files = e.Name.MainFile()
			for range rapid.IntRange(0, 2).Draw(t, "holes") {
				e.holes = append(e.holes, hole{Interval{number(), number()}, reasonDamaged})
				e.damage = append(e.damage, Interval{number(), number()})
			}
			index.Entries = append(index.Entries, e)
		}
		data := encodeIndex(index)
		if got, ok := decodeIndex(data); !ok || !reflect.DeepEqual(got, index) {
			t.Fatalf("got %+v, want %+v", got, index)
		}
		data[rapid.IntRange(0, len(data)-1).Draw(t, "damaged byte")] ^= 4
		if _, ok := decodeIndex(data); ok {
			t.Fatal("damage went unnoticed")
		}
	})
}

func FuzzDecodeIndex(f *testing.F) {
	seed := encodeIndex(dayIndex{Entries: []Entry{{Files: layout.MP4File, EndReason: ReasonCrash, holes: []hole{{reason: reasonDamaged}}}}})
	f.Add(seed[len(indexMagic) : len(seed)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		data := append([]byte(indexMagic), body...)
		index, ok := decodeIndex(binary.BigEndian.AppendUint32(data, crc32.Checksum(data, castagnoli)))
		if !ok {
			return
		}
		if again, ok := decodeIndex(encodeIndex(index)); !ok || !reflect.DeepEqual(again, index) {
			t.Fatalf("%+v became %+v", index, again)
		}
		buildTimeline(index.Entries, AllTime)
	})
}
