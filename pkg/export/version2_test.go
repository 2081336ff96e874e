package export

import (
	"crypto/md5"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// version2 is a storage folder that must never be made again: every later release has to open it.
// Each camera has the same 0.4 s three times: closed; repaired after losing its fifth picture and third audio frame;
// and left open by a crash. CAMERA.md5 lists the MD5 of each picture as the camera sent it, and then that of all the sound.
const version2 = "../storage/testdata/version2"

const closedAt, repairedAt, crashedAt = 5000, 15000, 25000

func TestAFolderOfVersion2StillOpensWhole(t *testing.T) {
	root := t.TempDir()
	must(t, os.CopyFS(root, os.DirFS(version2)))
	archive, err := storage.OpenArchive(root)
	must(t, err)
	cameras := map[string][2]media.Codec{
		"jpeg-l8": {media.MJPEG, media.L8}, "mpeg4-mp2": {media.MPEG4, media.MP2}, "mpeg4-l16": {media.MPEG4, media.L16},
		"av1-opus": {media.AV1, media.Opus}, "av1-l24": {media.AV1, media.L24},
		"h265-mp3": {media.H265, media.MP3}, "h264-ulaw": {media.H264, media.ULaw},
	}
	recovered, after := verify(t, archive, true), verify(t, archive, false)
	if recovered.Repaired != len(cameras) || after.Segments != 3*len(cameras) || after.Problems != 0 {
		t.Fatalf("the repair gives %+v, and leaves %+v", recovered, after)
	}
	for name, codecs := range cameras {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			expectListingOfVersion2(t, archive, name, codecs)
			sums, err := os.ReadFile(filepath.Join(version2, name+".md5"))
			must(t, err)
			for _, start := range []int{closedAt, repairedAt, crashedAt} {
				clip, err := Plan(t.Context(), archive, name, at(start), at(start+1000))
				must(t, err)
				defer clip.Close()
				got, want := sumsOf(t, save(t, clip), codecs[1]), strings.Fields(string(sums))
				if start == repairedAt {
					got, want = got[:len(got)-1], slices.Delete(want[:len(want)-1], 4, 5)
				}
				if !slices.Equal(got, want) {
					t.Errorf("the clip at %d ms holds %v, want %v", start, got, want)
				}
			}
		})
	}
}

func expectListingOfVersion2(t *testing.T, archive *storage.Archive, camera string, codecs [2]media.Codec) {
	t.Helper()
	listing, err := archive.List(t.Context(), camera, time.Time{}, time.Time{})
	must(t, err)
	if len(listing.Segments) != 3 || len(listing.Damage) == 0 {
		t.Fatalf("the listing is %+v", listing)
	}
	for i, start := range []int{closedAt, repairedAt, crashedAt} {
		segment := listing.Segments[i]
		file, err := os.Open(segment.Path)
		must(t, err)
		header, err := mux.ReadHeader(file)
		must(t, file.Close())
		must(t, err)
		if header.Version != 2 || header.Video.Codec != codecs[0] || header.Audio.Codec != codecs[1] ||
			segment.Open || !segment.Start.Equal(at(start)) || segment.End.Before(at(start+400)) || segment.End.After(at(start+500)) {
			t.Errorf("%+v has the header %+v", segment, header)
		}
	}
	for _, damage := range listing.Damage {
		if damage.Start.Before(at(repairedAt)) || damage.End.After(at(repairedAt+400)) {
			t.Errorf("%+v is outside the repaired segment", damage)
		}
	}
}

// sumsOf decodes a clip to hear of any fault, but sums compressed samples as they are, since decoders round differently.
func sumsOf(t *testing.T, path string, audio media.Codec) []string {
	t.Helper()
	sound, folder := "-f s32le", t.TempDir()
	if audio == media.Opus || audio == media.MP2 || audio == media.MP3 {
		sound = "-c copy -f data"
	}
	pictures := testmedia.FFmpeg(t, nil, slices.Concat([]string{"-i", path}, strings.Fields("-f null - -map 0:v -c copy -f framemd5 - -map 0:a "+sound),
		[]string{filepath.Join(folder, "sound")})...)
	data, err := os.ReadFile(filepath.Join(folder, "sound"))
	must(t, err)
	return append(testmedia.Hashes(pictures), fmt.Sprintf("%x", md5.Sum(data)))
}
