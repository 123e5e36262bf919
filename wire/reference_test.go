package wire_test

import (
	"fmt"
	"strings"

	"go.einride.tech/can"
)

// The reference writes a frame as a string of digits, field by field as ISO 11898-1 lists them.

func referenceHeader(f can.Frame) string {
	rtr := "0"
	if f.IsRemote {
		rtr = "1"
	}
	if f.IsExtended {
		return fmt.Sprintf("0%011b11%018b%s00%04b", f.ID>>18, f.ID&0x3FFFF, rtr, f.Length)
	}
	return fmt.Sprintf("0%011b%s00%04b", f.ID, rtr, f.Length)
}

func referenceCovered(f can.Frame) string {
	bits := referenceHeader(f)
	for i := 0; i < int(f.Length) && i < 8 && !f.IsRemote; i++ {
		bits += fmt.Sprintf("%08b", f.Data[i])
	}
	return bits
}

// referenceCRC is long division by x^15+x^14+x^10+x^8+x^7+x^4+x^3+1.
func referenceCRC(bits string) string {
	const divisor = "1100010110011001"
	rest := []byte(bits + strings.Repeat("0", 15))
	for i := range len(bits) {
		if rest[i] == '1' {
			for j := range len(divisor) {
				rest[i+j] ^= divisor[j] & 1
			}
		}
	}
	return string(rest[len(bits):])
}

func referenceStuff(bits string) string {
	var out []byte
	for _, bit := range []byte(bits) {
		out = append(out, bit)
		if tail := string(out[max(len(out)-5, 0):]); tail == "00000" || tail == "11111" {
			out = append(out, bit^1)
		}
	}
	return string(out)
}

func referenceFrame(f can.Frame) string {
	covered := referenceCovered(f)
	return referenceStuff(covered+referenceCRC(covered)) + "1" + "01" + "1111111" + "111"
}
