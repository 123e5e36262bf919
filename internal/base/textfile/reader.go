// Package textfile decodes text as people save it: with a byte-order mark, in
// UTF-16, in the Windows-1252 or GBK code page, or packed with gzip.
package textfile

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
)

const utf8BOM = "\xEF\xBB\xBF"

// NewReader returns r without its byte-order mark, converted to UTF-8 if it is
// UTF-16. Other bytes and line ends pass unchanged. It suits live pipes: it
// reads nothing before the first Read, and waits only for the two or three
// bytes that tell the encoding.
func NewReader(r io.Reader) io.Reader { return &reader{source: r} }

type reader struct{ source, decoded io.Reader }

func (r *reader) Read(p []byte) (int, error) {
	if r.decoded == nil {
		decoded, err := detect(bufio.NewReader(r.source))
		if err != nil {
			return 0, err
		}
		r.decoded = decoded
	}
	return r.decoded.Read(p)
}

// utf16Order tells UTF-16 by its mark, or else by the zero half of a first ASCII character.
func utf16Order(head []byte) (_ unicode.Endianness, ok bool) {
	switch {
	case len(head) < 2:
	case string(head[:2]) == "\xFF\xFE", head[0] != 0 && head[1] == 0:
		return unicode.LittleEndian, true
	case string(head[:2]) == "\xFE\xFF", head[0] == 0 && head[1] != 0:
		return unicode.BigEndian, true
	}
	return unicode.BigEndian, false
}

func detect(r *bufio.Reader) (io.Reader, error) {
	head, err := r.Peek(2)
	if err == nil && string(head) == utf8BOM[:2] {
		head, err = r.Peek(3)
	}
	switch {
	case err == io.EOF:
		return bytes.NewReader(head), nil
	case err != nil:
		return nil, err
	case string(head) == utf8BOM:
		_, err = r.Discard(len(utf8BOM))
		return r, err
	}
	if order, ok := utf16Order(head); ok {
		return unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(r), nil
	}
	return r, nil
}
