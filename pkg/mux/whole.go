package mux

// IsWhole reports whether a segment is closed and none of its files lacks its end, as one does while it is being copied.
// It reads no samples. Its errors are those of ReadIndex.
func IsWhole(files Files) (bool, error) {
	s, err := newScanner(files)
	if err != nil || s.seal == nil {
		return false, err
	}
	for part, size := range s.seal.sizes {
		if files.size(Part(part)) < size {
			return false, nil
		}
	}
	// Some programs give a copy its full size first. An MP4 file ends in its index, which then is not there yet.
	_, hasIndex, err := s.indexed()
	return s.format == Raw || hasIndex, err
}
