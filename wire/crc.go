package wire

import (
	"encoding/binary"

	"go.einride.tech/can"
)

const crcPolynomial = 0x4599

// crcTable[n][b] is the CRC of the byte b followed by n zero bytes. A frame's CRC is the
// XOR of its bytes' shares, which can be looked up all at once.
var crcTable = func() (table [13][256]uint16) {
	for b := range 256 {
		crc := uint16(b) << 7
		for n := range table {
			for range 8 {
				crc = (crc<<1 ^ crc>>14*crcPolynomial) & 0x7FFF
			}
			table[n][b] = crc
		}
	}
	return table
}()

// CRC returns the CRC-15 that a controller sends with the frame.
func CRC(f can.Frame) uint16 {
	bits, _ := header(&f)
	n := dataBytes(&f)
	return crcOf(bits, binary.BigEndian.Uint64(f.Data[:])>>(64-8*n), n)
}

// DataCRC is [CRC] for a data frame whose dlc bytes, 0 to 8, are right-aligned in data.
// Any other DLC stands for 8 bytes.
func DataCRC(id ID, dlc int, data uint64) uint16 {
	bits, _ := dataHeader(id, dlc)
	return crcOf(bits, data, int(min(uint(dlc), can.MaxDataLength)))
}

func crcOf(header, data uint64, n int) uint16 {
	// The register starts at zero, so zeros that pad the header to whole bytes change nothing.
	t, h := &crcTable, (*[5][256]uint16)(crcTable[n:])
	return h[4][byte(header>>32)] ^ h[3][byte(header>>24)] ^ h[2][byte(header>>16)] ^ h[1][byte(header>>8)] ^ h[0][byte(header)] ^
		(t[7][byte(data>>56)] ^ t[6][byte(data>>48)] ^ t[5][byte(data>>40)] ^ t[4][byte(data>>32)]) ^
		(t[3][byte(data>>24)] ^ t[2][byte(data>>16)] ^ t[1][byte(data>>8)] ^ t[0][byte(data)])
}
