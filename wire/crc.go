package wire

import "go.einride.tech/can"

const crcPolynomial = 0x4599

var crcTable = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 7
		for range 8 {
			crc = (crc<<1 ^ crc>>14*crcPolynomial) & 0x7FFF
		}
		table[i] = crc
	}
	return table
}()

// UpdateCRC returns the CRC-15 register after eight more bits.
func UpdateCRC(crc uint16, b byte) uint16 {
	return crc<<8&0x7FFF ^ crcTable[byte(crc>>7)^b]
}

// CRC returns the CRC-15 that a controller sends with the frame.
func CRC(f can.Frame) uint16 {
	// The register starts at zero, so zeros that pad the header to whole bytes change nothing.
	bits, n := header(f)
	var crc uint16
	for shift := n / 8 * 8; shift >= 0; shift -= 8 {
		crc = UpdateCRC(crc, byte(bits>>shift))
	}
	for _, b := range f.Data[:dataBytes(f)] {
		crc = UpdateCRC(crc, b)
	}
	return crc
}
