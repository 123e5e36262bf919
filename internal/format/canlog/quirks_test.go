package canlog

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// blfFrame returns an object with 123# at so many milliseconds.
func blfFrame(kind uint32, direction byte, at uint32) []byte {
	body := make([]byte, 40)
	body[0] = 1
	little.PutUint32(body[4:], 0x123)
	if kind == blfFD64 {
		body[34] = direction
	} else {
		body[2] = direction
	}
	return slices.Concat([]byte("LOBJ"), words(little, 1<<16|32, 72, kind, 1, 0, at*100, 0), body)
}

func TestARequestToSendIsAnEvent(t *testing.T) {
	for _, kind := range []uint32{blfMessage, blfMessage2, blfFD, blfFD64} {
		r := NewReader(bytes.NewReader(blfFile(slices.Concat(blfFrame(kind, 0, 1), blfFrame(kind, 2, 2), blfFrame(kind, 1, 3)), 100)), "f")
		require.Equal(t, "1ms 1 123#|3ms 1 123#", readAll(r), kind)
		require.EqualValues(t, 1, r.Summary().Events)
	}
}

func TestBLFGoesOnAfterPaddingAndDamage(t *testing.T) {
	marker := append([]byte("LOBJ"), words(little, 1<<16|32, 32, 96, 1, 0, 0, 0)...)
	first, second := blfFrame(blfMessage, 0, 1), blfFrame(blfMessage, 0, 2)
	header := blfFile(nil, 1)
	for _, size := range []int{0, 3, 8, 27, 32, 48, 4093, 70_000} {
		for _, fill := range []byte{0, 'L'} {
			gap := bytes.Repeat([]byte{fill}, size)
			contents := slices.Concat(first, marker, gap, second)
			for _, log := range [][]byte{
				blfFile(contents, 50+size/3), slices.Concat(header, contents),
				slices.Concat(blfFile(first, 50), gap, blfFile(second, 50)[len(header):]),
			} {
				r := NewReader(bytes.NewReader(log), "f")
				require.Equal(t, "1ms 1 123#|2ms 1 123#", readAll(r), size)
				require.Equal(t, size >= blfHeader, len(r.Summary().Warnings) > 0, "%d bytes", size)
				require.Len(t, r.Losses(), len(r.Summary().Warnings))
			}
		}
	}
}

func TestSwappedIdentifiers(t *testing.T) {
	read := func(order binary.AppendByteOrder, ids []uint32) (string, []string) {
		log := words(little, pcapMicros, 4<<16|2, 0, 0, 65535, linkSocketCAN)
		for _, id := range ids {
			log = slices.Concat(log, words(little, 0, 0, 16, 16), words(order, id, 0, 0, 0))
		}
		r := NewReader(bytes.NewReader(log), "f")
		return strings.ReplaceAll(readAll(r), "0s  ", ""), r.Summary().Warnings
	}
	for want, ids := range map[string][]uint32{
		"123#":                {0x123},
		"080#|181#":           {0x080, 0x181},
		"18FEF181#|0CF00490#": {0x98FEF181, 0x8CF00490},
		"00000081#|00000001#": {0x80000081, 0x80000001},
	} {
		got, warnings := read(binary.BigEndian, ids)
		require.Equal(t, want, got)
		require.Empty(t, warnings)
		got, warnings = read(binary.LittleEndian, ids)
		require.Equal(t, want, got)
		require.Contains(t, warnings[0], "are read so")
	}
	got, warnings := read(binary.BigEndian, []uint32{0x98FEF198})
	require.Equal(t, "18FEF198#", got)
	require.Contains(t, warnings[0], "as much sense")
}

func TestACaptureThatCannotTellBusesApartSaysSo(t *testing.T) {
	for name, log := range binaryLogs() {
		r := NewReader(bytes.NewReader(log), "f")
		readAll(r)
		require.Equal(t, name == "cooked", strings.Contains(strings.Join(r.Summary().Warnings, ""), "several buses are read as one"), name)
	}
}
