package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

// ReadAll returns the whole of r as valid UTF-8 with \n line ends. It refuses
// binary input, and input of more than limit bytes without reading the rest.
func ReadAll(r io.Reader, limit int) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > limit {
		return nil, fmt.Errorf("larger than the limit of %s: check that this is the right file", size(limit))
	}
	text, _, err := Decode(raw)
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), err
}

// Decode returns a file as valid UTF-8 with its own line ends, and the encoding that writes
// such text as the file was written, byte-order mark included. It refuses binary input.
func Decode(raw []byte) ([]byte, encoding.Encoding, error) {
	text, err := io.ReadAll(NewReader(bytes.NewReader(raw)))
	if err != nil {
		return nil, nil, err
	}
	text = bytes.TrimRight(text, "\x00\x1A") // padding, and the DOS end-of-file mark
	if IsBinary(text) || len(text) == 0 && len(raw) > len(utf8BOM) {
		return nil, nil, errors.New("binary data, not text: unpack it, or save it as plain text")
	}
	switch order, isUTF16 := utf16Order(raw); {
	case isUTF16 && raw[0] != 0 && raw[1] != 0:
		return text, unicode.UTF16(order, unicode.UseBOM), nil
	case isUTF16:
		return text, unicode.UTF16(order, unicode.IgnoreBOM), nil
	case utf8.Valid(text) && bytes.HasPrefix(raw, []byte(utf8BOM)):
		return text, unicode.UTF8BOM, nil
	case utf8.Valid(text):
		return text, unicode.UTF8, nil
	}
	var codePage encoding.Encoding = charmap.Windows1252
	if isGBK(text) {
		codePage = simplifiedchinese.GBK
	}
	text, err = codePage.NewDecoder().Bytes(text)
	return text, codePage, err
}

// IsBinary reports whether data, which has passed through NewReader, holds
// more control characters than text does.
func IsBinary(data []byte) bool {
	controls := 0
	for _, c := range data {
		if c < '\t' || c > '\r' && c < ' ' && c != 0x1A && c != 0x1B {
			controls++
		}
	}
	return controls*50 > len(data)
}

func size(n int) string {
	if n >= 1<<20 && n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

// isGBK takes a vote among the runs of two-byte characters. Validity alone
// cannot decide: "µs" in Windows-1252 is a valid GBK character too. Chinese
// text has high trail bytes and stands apart from Latin words.
func isGBK(text []byte) bool {
	votes := 0
	for i := 0; i < len(text); i++ {
		if text[i] < utf8.RuneSelf {
			continue
		}
		start, chinese := i, false
		for ; i+1 < len(text) && isGBKPair(text[i], text[i+1]); i += 2 {
			chinese = chinese || text[i+1] >= utf8.RuneSelf || text[i+1] == '\\'
		}
		inWord := i-start == 2 && (isLetter(text, start-1) || isLetter(text, i))
		if chinese && !inWord {
			votes += (i - start) / 2
		} else {
			votes--
		}
	}
	return votes > 0
}

func isGBKPair(lead, trail byte) bool {
	return lead > 0x80 && lead < 0xFF && trail >= 0x40 && trail != 0x7F && trail != 0xFF
}

func isLetter(text []byte, i int) bool {
	return i >= 0 && i < len(text) && text[i]|0x20 >= 'a' && text[i]|0x20 <= 'z'
}
