package srtp

import "github.com/recorder/recorder/pkg/ingest/internal/rtp"

// Ciphertext passes either test in fewer than one of a billion sessions. Plain media passes within a keyframe or a few frames.
const (
	// Of the 32 packets that are held at most, this many must agree in one of their first bytes.
	minEqualStarts = 8
	startBytes     = 4

	// The chi-squared statistic of random bytes is 255, give or take 23.
	minSampleBytes = 512
	minChiSquared  = 512
)

// looksPlain reports whether the packets' payloads are too regular to be ciphertext. Most payload formats begin with a header
// that repeats. Those that do not, such as G.711, use some byte values far more than others.
func looksPlain(packets [][]byte) bool {
	var starts [startBytes][256]int
	var values [256]int
	var packet rtp.Packet
	seen, total := map[uint16]bool{}, 0
	for _, data := range packets {
		if !packet.Parse(data) || seen[packet.Sequence] {
			continue
		}
		seen[packet.Sequence] = true
		// The second half is left out, since SRTP ends with a key identifier that is the same in every packet.
		for i, value := range packet.Payload[:(len(packet.Payload)+1)/2] {
			if i < startBytes {
				if starts[i][value]++; starts[i][value] >= minEqualStarts {
					return true
				}
			}
			values[value]++
			total++
		}
	}
	chiSquared, expected := 0.0, float64(total)/256
	for _, count := range values {
		chiSquared += (float64(count) - expected) * (float64(count) - expected) / expected
	}
	return total >= minSampleBytes && chiSquared >= minChiSquared
}
