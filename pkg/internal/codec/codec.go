// Package codec holds what storing, repairing and exporting need to know about each codec.
package codec

// RawExtensions returns the file extensions of the raw format. The order is fixed, because the storage index
// refers to an extension by its position.
func RawExtensions() (video, audio []string) {
	return []string{".h264", ".h265"}, []string{".aac", ".ulaw", ".alaw"}
}
