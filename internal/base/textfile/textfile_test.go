package textfile

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

func TestEncodings(t *testing.T) {
	for in, want := range map[string]string{
		"":                         "",
		"a":                        "a",
		"\xEF\xBB\xBFa\r\nb\rc":    "a\nb\nc",
		"\xFF\xFEa\x00\xB5\x00":    "aµ",
		"\xFE\xFF\x00a\x00\xB5":    "aµ",
		"a\x00\xB5\x00":            "aµ",
		"\x00a\x00\xB5":            "aµ",
		"200\xB5s":                 "200µs",
		"Gr\xF6\xDFe":              "Größe",
		"\"\xB5\xE7\xB3\xD8\x81\\": "\"电池乗",
	} {
		got, err := ReadAll(iotest.OneByteReader(strings.NewReader(in)), 100)
		require.NoError(t, err)
		require.Equal(t, want, string(got))
	}
}

func TestRefusals(t *testing.T) {
	_, err := ReadAll(strings.NewReader("12345"), 4)
	require.ErrorContains(t, err, "limit of 4 bytes")
	_, err = ReadAll(strings.NewReader("\x1F\x8B\x08\x00\x00"), 100)
	require.ErrorContains(t, err, "binary")
}

func TestOneReadIsEnough(t *testing.T) {
	for _, in := range []string{"a\n", "a\x00\n\x00", utf8BOM + "a\n"} {
		pipe, w := io.Pipe()
		go func() { _, _ = io.WriteString(w, in) }()
		got := make([]byte, 100)
		n, err := NewReader(pipe).Read(got)
		require.NoError(t, err)
		require.Equal(t, "a\n", string(got[:n]))
	}
}

func FuzzReadAll(f *testing.F) {
	f.Add([]byte("\xB5\xE7\xB3\xD8\r\n"))
	f.Add([]byte("\xFF\xFEa\x00"))
	f.Fuzz(func(t *testing.T, in []byte) {
		if text, err := ReadAll(bytes.NewReader(in), 1000); err == nil {
			require.True(t, utf8.Valid(text))
			require.NotContains(t, string(text), "\r")
		}
	})
}
