package zscodec

import (
	"encoding/binary"

	"github.com/servercan/servercan/wire"
)

// body is what one FD data field carries: its capacity in bytes, then a mark of 0 or 1, then
// zeros. It has room to be read and written eight bytes at a time.
type body [wire.MaxFDSize]byte

// fdLayout is the data field of one DLC: a first block of 1 to 8 bytes, and then whole blocks.
// Each carries a byte less than its size. What is left of the body is one number, whose digits
// in base radix go on top of the blocks.
type fdLayout struct {
	size, capacity uint8 // bytes of the field, and of a body without its mark
}

var fdLayouts = [16]fdLayout{
	1: {1, 0}, {2, 1}, {3, 2}, {4, 3}, {5, 4}, {6, 5}, {7, 6}, {8, 7},
	{12, 11}, {16, 14}, {20, 18}, {24, 22}, {32, 30}, {48, 45}, {64, MaxFDFrameSize},
}

// fdDLCFor is the smallest DLC that holds a number of bytes.
var fdDLCFor = func() (table [MaxFDFrameSize + 1]uint8) {
	dlc := uint8(1)
	for size := range table {
		if size > int(fdLayouts[dlc].capacity) {
			dlc++
		}
		table[size] = dlc
	}
	return table
}()

// blocks returns the size of the first block, and the number of those that follow it.
func (l fdLayout) blocks() (first, others uint) {
	return uint(l.size-1)%blockSize + 1, uint(l.size-1) / blockSize % blockSize
}

// pack writes the data field for a body. The rest of field becomes zero.
func pack(field *[wire.MaxFDSize]byte, dlc uint8, b *body) {
	first, others := fdLayouts[dlc].blocks()
	var ranks, digits [blockSize]uint64
	at := first - 1 + 7*others
	top := binary.LittleEndian.Uint64(b[min(at, 56):])
	for i := others; i > 0; i-- {
		at -= 7
		ranks[i] = top%radix<<56 | binary.BigEndian.Uint64(b[at:])>>8
		top /= radix
	}
	ranks[0] = (top<<56 | binary.BigEndian.Uint64(b[:])>>8) >> ((64 - 8*first) & 63)

	alone := 1 - others%2 // The blocks go in pairs, and the first is left over from an odd number.
	if alone == 1 {
		digits[0] = unrank(ranks[0], first)
	}
	for i := alone; i < others; i += 2 {
		digits[i], digits[i+1] = unrankTwo(ranks[i], ranks[i+1])
	}

	*field = [wire.MaxFDSize]byte{}
	unused := (64 - 8*first) & 63
	levels := levelsOf(digits[0]<<unused, uint64(dlc)) >> unused
	binary.BigEndian.PutUint64(field[:], levels<<unused)
	for i := range others {
		levels = levelsOf(digits[(i+1)%blockSize], levels)
		binary.BigEndian.PutUint64(field[first+blockSize*i:], levels)
	}
}

// unpack fills a body of zeros, and reports whether pack could have made the field from any body.
// It may still be one that no message has.
func unpack(b *body, dlc uint8, field *[wire.MaxFDSize]byte) bool {
	l := fdLayouts[dlc]
	first, others := l.blocks()
	unused := (64 - 8*first) & 63
	levels := binary.BigEndian.Uint64(field[:])
	digits := digitsOf(levels, uint64(dlc)) >> unused
	levels >>= unused
	wrong, rank := invalidDigits(digits), rankOf(digits)
	top := rank >> ((56 - unused) & 63)
	binary.BigEndian.PutUint64(b[:], rank<<unused<<8)

	at := first - 1
	for i := range others {
		next := binary.BigEndian.Uint64(field[first+blockSize*i:])
		digits, levels = digitsOf(next, levels), next
		rank = rankOf(digits)
		wrong |= invalidDigits(digits) | (radix-1-rank>>56)>>63
		top = top*radix + rank>>56
		binary.BigEndian.PutUint64(b[at:], rank<<8)
		at += 7
	}
	binary.LittleEndian.PutUint64(b[at:], top)
	return wrong == 0 && top>>(8*(uint(l.capacity)-at)&63) <= 1
}
