package e2e_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// track says how ffmpeg is to show one track of a file.
type track string

const (
	decodedPictures track = "-map %d:v -fps_mode passthrough -f framemd5"
	aacFrames       track = "-map %d:a -c copy -bsf:a aac_adtstoasc -f framemd5"
	decodedSound    track = "-map %d:a -f s16le"
)

// extract decodes each file on its own, in one ffmpeg since starting it is most of the cost.
// Any complaint of ffmpeg's fails the test.
func extract(t *testing.T, what track, files ...string) [][]byte {
	t.Helper()
	folder := t.TempDir()
	arguments := []string{"-v", "error", "-nostdin"}
	for _, file := range files {
		switch filepath.Ext(file) {
		case ".aac": // ffmpeg cannot guess the format from one frame, and a segment may have no more
			arguments = append(arguments, "-f", "aac")
		case ".ulaw":
			arguments = append(arguments, "-f", "mulaw", "-ar", "8000")
		case ".alaw":
			arguments = append(arguments, "-f", "alaw", "-ar", "8000")
		}
		arguments = append(arguments, "-threads", "1", "-i", file)
	}
	for i := range files {
		arguments = append(arguments, strings.Fields(fmt.Sprintf(string(what), i))...)
		arguments = append(arguments, "-threads", "1", filepath.Join(folder, fmt.Sprint(i)))
	}
	if said, err := exec.CommandContext(t.Context(), "ffmpeg", arguments...).CombinedOutput(); err != nil || len(said) > 0 {
		t.Fatalf("ffmpeg on %v: %v\n%s", files, err, said)
	}
	results := make([][]byte, len(files))
	for i := range files {
		results[i] = readFile(t, filepath.Join(folder, fmt.Sprint(i)))
	}
	return results
}

// hashes picks the frames' hashes out of framemd5 listings.
func hashes(listings ...[]byte) []string {
	var found []string
	for line := range strings.Lines(string(bytes.Join(listings, nil))) {
		if line[0] != '#' {
			found = append(found, strings.TrimSpace(strings.Split(line, ",")[5]))
		}
	}
	return found
}

var originals sync.Map // by clip; each is only ever shown in one way

func original(t *testing.T, what track, c *clip) []byte {
	t.Helper()
	known, ok := originals.Load(c)
	if !ok {
		known = extract(t, what, c.path())[0]
		originals.Store(c, known)
	}
	return known.([]byte)
}

// files lists a camera's files of the given kinds in order of time.
func (s site) files(t *testing.T, camera string, extensions ...string) []string {
	t.Helper()
	all, err := filepath.Glob(filepath.Join(s.footage, camera, "????-??-??", camera+"_*"))
	check(t, err)
	found := slices.DeleteFunc(all, func(file string) bool { return !slices.Contains(extensions, filepath.Ext(file)) })
	if len(found) == 0 {
		t.Fatalf("%s has no %v files", camera, extensions)
	}
	return found
}

func (s site) videoFiles(t *testing.T, camera string) []string {
	t.Helper()
	return s.files(t, camera, ".mp4", ".h264", ".h265")
}

func (s site) audioFiles(t *testing.T, camera string) []string {
	t.Helper()
	return s.files(t, camera, ".mp4", ".aac", ".ulaw", ".alaw")
}

// sessions checks that a camera's pictures are bit-exact, that each session has them from the first on with
// none missing or repeated, and returns how many each session has.
func (s site) sessions(t *testing.T, camera string, source *clip) []int {
	t.Helper()
	want := hashes(original(t, decodedPictures, source))
	got := hashes(extract(t, decodedPictures, s.videoFiles(t, camera)...)...)
	var lengths []int
	for i, hash := range got {
		if i == 0 || hash == want[0] {
			lengths = append(lengths, 0)
		}
		next := &lengths[len(lengths)-1]
		found := slices.Index(want, hash)
		// A session that ends amid reordered pictures has a later one without those shown before it.
		const maxReordered = 3
		endsAmidReordering := source == h264Reordered && i >= len(got)-maxReordered && found > *next && found <= *next+maxReordered
		if found != *next && !endsAmidReordering {
			t.Fatalf("%s: picture %d of %d is the source's %d, want its %d", camera, i, len(got), found, *next)
		}
		*next++
	}
	return lengths
}

// wantWhole checks that a camera had one session, of which every picture is on disk, and returns its length.
func (s site) wantWhole(t *testing.T, camera string, source *clip, received scrape) (seconds float64) {
	t.Helper()
	sessions := s.sessions(t, camera, source)
	if atLeast := max(1, received.pictures(camera)); len(sessions) != 1 || sessions[0] < atLeast {
		t.Fatalf("%s has sessions of %v pictures, want one of at least %d", camera, sessions, atLeast)
	}
	return float64(sessions[0]) / picturesPerSecond
}

// wantWholeSound checks that a camera's audio is the source's from the start, and returns its length.
func (s site) wantWholeSound(t *testing.T, camera string, source *clip) (seconds float64) {
	t.Helper()
	files := s.audioFiles(t, camera)
	sound := bytes.Join(extract(t, decodedSound, files...), nil)
	if source != aac {
		if !bytes.HasPrefix(original(t, decodedSound, source), sound) {
			t.Fatalf("%s: the %d bytes of sound are not the start of the source; they are at %d of it",
				camera, len(sound), bytes.Index(original(t, decodedSound, source), sound))
		}
		return float64(len(sound)) / 2 / 8000
	}
	// An AAC frame overlaps the one before, so files decoded apart differ at their start. Compare the frames.
	want := hashes(original(t, aacFrames, source))
	got := hashes(extract(t, aacFrames, files...)...)
	for i, hash := range got {
		if hash != want[i] {
			t.Fatalf("%s: audio frame %d of %d is the source's %d", camera, i, len(got), slices.Index(want, hash))
		}
	}
	if len(sound) != len(got)*1024*2 {
		t.Errorf("%s: %d audio frames decode to %d samples", camera, len(got), len(sound)/2)
	}
	return float64(len(got)) * 1024 / 16000
}
