package bmff

// textEntry appends the sample entry of 3GPP timed text: white on black, at the bottom in the middle.
func (w *Writer) textEntry(width, height int) {
	const (
		dataReference, fontID, fontSize = 1, 1, 18
		centred, bottom                 = 1, 0xFF
		black, white                    = 0x000000FF, 0xFFFFFFFF
		forced                          = 0xC0000000 // or VLC would not show the track until it is chosen
		font                            = "Sans-Serif"
	)
	entry := w.Begin("tx3g", 0, dataReference, forced)
	w.Bytes = append(w.Bytes, centred, bottom)
	w.Uint32(black)
	w.Uint32(0, uint32(height)<<16|uint32(width)) // the text's box
	w.Uint32(0, fontID<<16|fontSize, white)       // its style
	fonts := w.Begin("ftab", 1<<16|fontID)
	w.Bytes = append(append(w.Bytes, byte(len(font))), font...)
	w.End(fonts)
	w.End(entry)
}
