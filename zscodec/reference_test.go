package zscodec_test

import (
	"bytes"
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// The reference follows docs/codes.md one bit at a time, with a bit in each byte. It shares
// no code with the codec or with package wire.

func appendBits(bits []byte, value uint64, n int) []byte {
	for i := n - 1; i >= 0; i-- {
		bits = append(bits, byte(value>>i&1))
	}
	return bits
}

func number(bits []byte) (value uint64) {
	for _, bit := range bits {
		value = value<<1 | uint64(bit)
	}
	return value
}

func longestRun(bits []byte) (longest int) {
	for i, run := 0, 0; i < len(bits); i++ {
		run++
		if i > 0 && bits[i] != bits[i-1] {
			run = 1
		}
		longest = max(longest, run)
	}
	return longest
}

func headerBits(bits []byte, f can.Frame) []byte {
	if f.IsExtended {
		bits = append(appendBits(bits, uint64(f.ID>>18), 12), 1, 1)
		return appendBits(appendBits(bits, uint64(f.ID), 18), uint64(f.Length), 7)
	}
	return appendBits(appendBits(bits, uint64(f.ID), 12), uint64(f.Length), 7)
}

func dataBits(bits []byte, f can.Frame) []byte {
	for _, b := range f.Data[:f.Length] {
		bits = appendBits(bits, uint64(b), 8)
	}
	return bits
}

func referenceCRC(crc uint64, bits []byte) uint64 {
	for _, bit := range bits {
		crc <<= 1
		if byte(crc>>15) != bit {
			crc ^= 0x4599
		}
		crc &= 0x7FFF
	}
	return crc
}

// stuffBitsAfterHeader sends a frame through a model of a controller.
func stuffBitsAfterHeader(f can.Frame) (count int) {
	bits := headerBits(make([]byte, 0, 128), f)
	header := len(bits)
	bits = dataBits(bits, f)
	level, run := byte(1), 0
	for i, bit := range appendBits(bits, referenceCRC(0, bits), 15) {
		run++
		if bit != level {
			level, run = bit, 1
		}
		if run == 5 {
			level, run = bit^1, 1
			if i >= header-1 {
				count++
			}
		}
	}
	return count
}

// table is the 128 words of docs/codes.md.
var table = func() [][]byte {
	list := [][]byte{{0, 1}}
	for width := 3; width <= 9; width++ {
		for i, word := range list {
			list[i] = append(word, word[width-2]^1)
		}
		for n := uint64(0); len(list) < 1<<(width-2); n++ {
			word := appendBits(nil, n, width)
			safe := longestRun(word) < 5 && longestRun(word[:3]) < 3 && longestRun(word[width-3:]) < 3
			if safe && !slices.ContainsFunc(list, func(w []byte) bool { return bytes.Equal(w, word) }) {
				list = append(list, word)
			}
		}
	}
	return list
}()

// indexOf turns the table round, so that the reference decoder does not search.
var indexOf = func() (index [256]int) {
	for i, word := range table {
		index[number(word)] = i + 1
	}
	return index
}()

func hasBreakBit(dlc int) bool { return dlc == 3 || dlc == 7 || dlc == 8 }

func referenceEncode(id wire.ID, dlc int, payload uint64, capacity int) can.Frame {
	f := can.Frame{ID: id.Value(), IsExtended: id.IsExtended(), Length: uint8(dlc)}
	bits := headerBits(make([]byte, 0, 128), f)
	header := len(bits)
	if hasBreakBit(dlc) {
		bits = append(bits, bits[header-1]^1)
	}
	for rest := appendBits(make([]byte, 0, 64), payload, capacity); len(rest) > 0; {
		n, flip, index := min(len(rest), 8), rest[0], 0
		for _, bit := range rest[1:n] {
			index = index<<1 | int(bit^flip)
		}
		for _, bit := range table[index][:n+1] {
			bits = append(bits, bit^flip)
		}
		rest = rest[n:]
	}
	if len(bits) < header+8*dlc-3 {
		bits = append(bits, bits[len(bits)-1]^1)
	}
	crc, end := referenceCRC(0, bits), len(bits)
	for tuning := uint64(6); tuning > 0; tuning-- {
		bits = appendBits(bits[:end], tuning, 3)
		if longestRun(appendBits(bits[end:], referenceCRC(crc, bits[end:]), 15)) < 5 {
			break
		}
	}
	for i := range dlc {
		f.Data[i] = byte(number(bits[header+8*i:][:8]))
	}
	return f
}

func referenceDecode(f can.Frame) (payload uint64, ok bool) {
	bits := dataBits(make([]byte, 0, 64), f)
	at, end := 0, len(bits)-3
	if hasBreakBit(int(f.Length)) {
		at++
		if bits[0] == f.Length&1 {
			return 0, false
		}
	}
	for end-at > 1 {
		width, flip, word := min(end-at, 9), bits[at], 0
		for _, bit := range bits[at : at+width] {
			word = word<<1 | int(bit^flip)
		}
		for range 9 - width {
			word = word<<1 | ^word&1
		}
		index := indexOf[word] - 1
		if index < 0 || index >= 1<<(width-2) {
			return 0, false
		}
		for i := width - 2; i >= 0; i-- {
			payload = payload<<1 | uint64(byte(index>>i&1)^flip)
		}
		at += width
	}
	return payload, (at == end || bits[at] != bits[at-1]) && longestRun(bits[end:]) < 3
}
