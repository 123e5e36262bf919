package canlog

import (
	"encoding/base64"
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// payload fills data, and returns the frame's size and how many of its bytes the row gives.
func (t *table) payload(data, length []byte, fd bool) (size, given uint64, _ error) {
	stated, ok := number(length, 10)
	if !ok && len(length) == 1 { // a length code in hex
		stated, ok = number(length, 16)
	}
	hasLength := t.hasLength()
	if hasLength && (!ok || stated > wire.MaxFDSize) {
		return 0, 0, errLength
	}
	isCode := stated > can.MaxDataLength && stated < uint64(len(fdLengths))
	fits := func(n uint64) bool {
		return !hasLength || n == stated || isCode && (n == fdLengths[stated] || n == can.MaxDataLength && !fd)
	}
	switch cell := t.cells[colData]; {
	case t.has[colByte]:
		given = t.byteCells(data)
	case !t.has[colData]:
	default:
		if t.base64 && len(cell) <= base64.StdEncoding.EncodedLen(wire.MaxFDSize) {
			if n, err := base64.StdEncoding.Decode(data, cell); err == nil && n <= wire.MaxFDSize && fits(uint64(n)) {
				return uint64(n), uint64(n), nil
			}
		}
		given, ok = hexBytes(data[:wire.MaxFDSize], cell)
		if !ok || !fits(given) {
			return 0, 0, errData
		}
		return given, given, nil
	}
	switch {
	case !hasLength && len(t.cells[colByte+column(given)]) > 0:
		return 0, 0, errData
	case !hasLength:
		size = given
	case !isCode || given == stated || given != fdLengths[stated] && slices.Contains(fdLengths[:], stated):
		size = stated
	case fd || given > can.MaxDataLength:
		size = fdLengths[stated]
	default:
		size = can.MaxDataLength
	}
	// SavvyCAN writes eight bytes of any frame: padded if it has fewer, and cut if it has more.
	if t.has[colByte] && given < size && given != can.MaxDataLength {
		return 0, 0, errData
	}
	return size, min(given, size), nil
}

// byteCells reads the bytes that have a cell each, up to the first cell that holds none.
func (t *table) byteCells(data []byte) (n uint64) {
	for _, cell := range t.cells[colByte:numColumns] {
		b, ok := number(trimHexPrefix(cell), 16)
		if !ok || b > 0xFF {
			break
		}
		data[n] = byte(b)
		n++
	}
	return n
}

// hexBytes reads 0x01FF, 01ff, or words such as "1 FF".
func hexBytes(data []byte, f fields) (n uint64, ok bool) {
	several := f.count() > 1
	for word := f.next(); len(word) > 0 && !is(word, "0x"); word = f.next() {
		word = trimHexPrefix(word)
		if len(word)%2 == 1 && (!several || len(word) > 1) {
			return 0, false
		}
		for pair := range slices.Chunk(word, 2) {
			b, ok := number(pair, 16)
			if !ok || n == uint64(len(data)) {
				return 0, false
			}
			data[n] = byte(b)
			n++
		}
	}
	return n, true
}
