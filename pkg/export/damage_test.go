package export

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// damagePicture hands the stored bytes of a picture to a function that changes them.
func damagePicture(t *testing.T, archive *storage.Archive, picture media.Sample, damage func([]byte)) {
	t.Helper()
	path := strings.Replace(segmentAt(t, archive, int(picture.DTS.Milliseconds())).Path, ".idx", ".h264", 1)
	data, err := os.ReadFile(path)
	must(t, err)
	damage(data[bytes.Index(data, picture.Data[4:])-4:][:len(picture.Data)])
	must(t, os.WriteFile(path, data, 0o600))
}

func repair(t *testing.T, archive *storage.Archive) {
	t.Helper()
	_, err := archive.Verify(t.Context(), storage.VerifyOptions{Repair: true})
	must(t, err)
}

func TestDamagedPictureIsExportedAndReportedBeforeAndAfterRepair(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := session(t, 0, testmedia.Spec{Video: media.H264})
		archive := record(t, format, samples)
		damagePicture(t, archive, samples[60], func(data []byte) { data[24] ^= 1 })
		clip := plan(t, archive, 0, 4000)
		before := content(t, clip)
		expectChanges(t, clip.Damage(), "checksum mismatch")

		repair(t, archive)
		clip = plan(t, archive, 0, 4000)
		expectChanges(t, clip.Info().Changes, "40ms of damaged video kept")
		if change := clip.Info().Changes[0]; !change.At.Equal(at(2400)) || !change.Damage || !bytes.Equal(content(t, clip), before) {
			t.Errorf("the clip differs from that before the repair, or %+v is wrong", change)
		}
		expectChanges(t, clip.Damage())
		expectChanges(t, plan(t, archive, 2800, 4000).Info().Changes, "damaged video kept")
		expectChanges(t, plan(t, archive, 3000, 4000).Info().Changes)
		expectChanges(t, plan(t, archive, 0, 2400).Info().Changes)
	})
}

func TestPicturesAfterALostOneAreExported(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := session(t, 0, testmedia.Spec{Video: media.H264, BFrames: true})
		archive := record(t, format, samples)
		damagePicture(t, archive, samples[55], func(data []byte) { clear(data) }) // a B-frame, shown as number 54
		repair(t, archive)
		clip := plan(t, archive, 0, 5000)
		expectChanges(t, clip.Info().Changes, "40ms of damaged video left out")
		expectPictures(t, save(t, clip), slices.Delete(testmedia.SourcePictures(t, samples), 54, 55))
	})
}
