package canlog

import (
	"bytes"
	"regexp"
)

// decoration matches the colours of candump -c, and the no-break spaces of text that was
// copied from a page, in UTF-8 or a code page.
var decoration = regexp.MustCompile(`\x1B\[[0-9;]*m|\x{A0}`)

// tidy removes from a line what is no part of any format. A plain line is not copied.
func tidy(line []byte) []byte {
	if bytes.IndexByte(line, 0x1B) >= 0 || bytes.IndexByte(line, 0xA0) >= 0 {
		line = bytes.ReplaceAll(decoration.ReplaceAll(line, []byte(" ")), []byte{0xA0}, []byte(" "))
	}
	// Files that were joined keep their byte-order marks.
	return trimLeft(bytes.TrimPrefix(line, []byte("\uFEFF")))
}
