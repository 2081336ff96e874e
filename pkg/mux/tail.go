package mux

// streamEnd returns where repair cuts a raw stream. What lies beyond the companion's last record has no
// checksum, yet it plays, so it stays up to its last whole picture or frame.
func (c *checker) streamEnd(kind int) (int64, error) {
	part, written := c.part(kind), c.writtenEnd(kind)
	var intactEnd int64
	for _, v := range c.verdicts {
		if run := &v.marked.runs[kind]; run.kept > 0 {
			intactEnd = run.offset + run.keptSize
		}
	}
	size := c.files.size(part)
	if size <= written {
		return intactEnd, nil
	}
	if c.seal != nil && size >= c.seal.sizes[part] && c.seal.sizes[part] > written {
		return c.seal.sizes[part], nil // the stream was whole when it was sealed
	}
	end, err := sizeWithoutZeros(c.files, part, written)
	if err == nil {
		read := func(offset, size int64) ([]byte, error) { return c.read(part, offset, size) }
		end, err = c.layouts[kind].Raw.WholeEnd(read, written, end)
	}
	if end <= written {
		end = intactEnd
	}
	return end, err
}
