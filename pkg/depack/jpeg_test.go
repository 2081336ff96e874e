package depack

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"reflect"
	"slices"
	"testing"

	"github.com/bluenviron/gortsplib/v4/pkg/format/rtpmjpeg"
	"github.com/pion/rtp"
)

// photo is a JPEG image in 4:2:0, taken apart.
type photo struct {
	whole, frame, tables, scan []byte
}

func takePhoto(t testing.TB, width, height, quality int) photo {
	t.Helper()
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for i := range width * height {
		picture.Set(i%width, i/width, color.RGBA{uint8(i * i), uint8(i / 3), uint8(i * 7), 255})
	}
	var encoded bytes.Buffer
	if err := jpeg.Encode(&encoded, picture, &jpeg.Options{Quality: quality}); err != nil {
		t.Fatal(err)
	}
	whole := encoded.Bytes()
	after := func(marker byte) []byte { return whole[bytes.Index(whole, []byte{0xff, marker}):] }
	return photo{whole: whole, frame: after(0xc0)[:19], tables: after(0xdb)[:134], scan: after(0xda)[14 : len(after(0xda))-2]}
}

// sentTables is the quantization table header with the photo's two tables.
func (p photo) sentTables() []byte {
	return slices.Concat(unhex("0000 0080"), p.tables[5:69], p.tables[70:])
}

// jpegPackets takes the type, Q, width and height in hex, and what precedes the scan in the first packet.
func jpegPackets(ticks uint32, fields string, first, scan []byte) (packets []Packet) {
	for offset := 0; offset < len(scan); offset, first = offset+100, nil {
		packets = append(packets, unmarked(ticks, be16(offset>>16), be16(offset), unhex(fields), first, scan[offset:min(offset+100, len(scan))]))
	}
	packets[len(packets)-1].Marker = true
	return packets
}

func withExtensions(packets []Packet, extensions ...[]byte) []Packet {
	for i, extension := range extensions {
		profile := map[bool]int{true: onvifSegments, false: onvifMoreSegments}[i == 0]
		extension = slices.Concat(extension, bytes.Repeat([]byte{0xff}, -len(extension)&3))
		packets[i].Extension = slices.Concat(be16(profile), be16(len(extension)/4), extension)
	}
	return packets
}

func wantSamePixels(t *testing.T, got, want []byte) {
	t.Helper()
	decoded, err := jpeg.Decode(bytes.NewReader(got))
	if original, _ := jpeg.Decode(bytes.NewReader(want)); err != nil || !reflect.DeepEqual(decoded, original) {
		t.Errorf("the picture is not the one that was sent (%v)", err)
	}
}

func TestJPEGDecodesToWhatWasSentHoweverItsHeadersCome(t *testing.T) {
	small, wide := takePhoto(t, 48, 32, 35), takePhoto(t, 2592, 16, 80)
	var deepTables []byte
	for _, value := range small.sentTables()[4:] {
		deepTables = append(deepTables, 0, value)
	}
	comment := slices.Concat(unhex("fffe 0030"), filling(46, 0))
	both := slices.Concat(comment, wide.tables, wide.frame)
	for name, c := range map[string]struct {
		photo   photo
		fmtp    string
		packets []Packet
	}{
		"tables from Q": {small, "", jpegPackets(0, "01 23 06 04", nil, small.scan)},
		"tables sent":   {small, "", jpegPackets(0, "01 ff 06 04", small.sentTables(), small.scan)},
		"tables sent once": {small, "", slices.Concat(
			jpegPackets(0, "01 80 06 04", small.sentTables(), small.scan), jpegPackets(3600, "01 80 06 04", unhex("0000 0000"), small.scan))},
		"tables of 16 bits":      {small, "", jpegPackets(0, "01 ff 06 04", append(unhex("0003 0100"), deepTables...), small.scan)},
		"the end marker is sent": {small, "", jpegPackets(0, "01 23 06 04", nil, slices.Concat(small.scan, unhex("ffd9 0000")))},
		"the headers are sent":   {small, "", jpegPackets(0, "01 50 06 04", nil, small.whole)},
		"another size announced": {small, "x-dimensions=1280,960", jpegPackets(0, "01 23 06 04", nil, small.scan)},
		"wide, with no size":     {wide, "x-dimensions=2592, 16", jpegPackets(0, "01 50 00 00", nil, wide.scan)},
		"wide, with overflow":    {wide, "x-dimensions=2592-16", jpegPackets(0, "01 50 44 02", nil, wide.scan)},
		"wide, by ONVIF":         {wide, "", withExtensions(jpegPackets(0, "01 50 00 00", nil, wide.scan), wide.frame)},
		"ONVIF in two packets":   {wide, "", withExtensions(jpegPackets(0, "01 00 00 00", nil, wide.scan), both[:100], both[100:])},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, formatOf("JPEG", 90000, 0, c.fmtp))
			b.send(c.packets...)
			b.expectFaults(0)
			last := b.units[len(b.units)-1]
			config, _ := jpeg.DecodeConfig(bytes.NewReader(c.photo.whole))
			if wantSamePixels(t, last.Data, c.photo.whole); last.Track.Width != config.Width || last.Track.Height != config.Height || last.Track != b.units[0].Track {
				t.Errorf("the track is %+v", last.Track)
			}
		})
	}
}

func TestJPEGTablesFromQAgreeWithAnotherImplementation(t *testing.T) {
	scan := takePhoto(t, 16, 16, 5).scan
	for q := range byte(99) {
		payload := slices.Concat([]byte{0, 0, 0, 0, 1, q + 1, 2, 2}, scan)
		theirs, err := new(rtpmjpeg.Decoder).Decode(&rtp.Packet{Header: rtp.Header{Marker: true}, Payload: payload})
		if err != nil {
			t.Fatal(err)
		}
		b := newBench(t, Format{Name: "JPEG"})
		if b.send(marked(0, payload)); !bytes.Equal(b.units[0].Data[:136], theirs[:136]) {
			t.Fatalf("Q %d gives\n%x, want\n%x", q+1, b.units[0].Data[:136], theirs[:136])
		}
	}
}

func TestJPEGThatCannotBeCompletedIsDroppedWithItsReason(t *testing.T) {
	p := takePhoto(t, 48, 32, 35)
	b := newBench(t, Format{Name: "JPEG"})
	b.send(jpegPackets(0, "01 23 00 00", nil, p.scan)...)
	b.send(jpegPackets(1, "01 90 06 04", unhex("0000 0000"), p.scan)...)
	b.send(jpegPackets(2, "05 23 06 04", nil, p.scan)...)
	b.expect()
	b.expectFaults(3, faultNoPictureSize, faultNoParameterSets, faultMalformedPicture)
}

func FuzzJPEG(f *testing.F) {
	p := takePhoto(f, 16, 16, 35)
	f.Add(90000, "", script(jpegPackets(0, "01 23 02 02", nil, p.scan)...))
	f.Add(90000, "x-dimensions=4000,3000", script(jpegPackets(0, "40 ff 00 00 0001 ffff", p.sentTables(), p.scan)...))
	f.Add(0, "", script(withExtensions(jpegPackets(0, "01 00 00 00", nil, p.scan), p.frame)...))
	fuzzDepacketizer(f, "JPEG")
}
