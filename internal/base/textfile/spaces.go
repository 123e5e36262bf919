package textfile

import (
	"bytes"
	"regexp"
)

var pastedSpaces = regexp.MustCompile(`(?m)(^|[-:,\r]) *\x{A0}[ \x{A0}]*`)

// PlainSpaces replaces the no-break spaces that text from a web page has where YAML needs plain ones.
func PlainSpaces(text []byte) []byte {
	return pastedSpaces.ReplaceAllFunc(text, func(spaces []byte) []byte { return bytes.ReplaceAll(spaces, []byte("\u00A0"), []byte(" ")) })
}
