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
	// Without a mark, UTF-16 shows in the zero half of a first ASCII character.
	case string(head) == "\xFF\xFE", head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r), nil
	case string(head) == "\xFE\xFF", head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r), nil
	}
	return r, nil
}
