package layout

import "testing"

func TestEachExtensionKeepsItsBitInTheIndex(t *testing.T) {
	for bit, extension := range []string{".mp4", ".idx", ".h264", ".h265", ".aac", ".ulaw", ".alaw"} {
		if got := FileOf(extension); got != 1<<bit {
			t.Errorf("%s is %07b, want bit %d", extension, got, bit)
		}
	}
}
