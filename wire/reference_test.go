package wire_test

import (
	"fmt"
	"slices"
	"strings"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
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
func referenceCRC(bits string) string { return remainder(bits, "1100010110011001") }

func remainder(bits, divisor string) string {
	rest := []byte(bits + strings.Repeat("0", len(divisor)-1))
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

// referenceFD returns an FD frame in three parts: up to BRS, from ESI to the CRC delimiter, and the rest.
func referenceFD(f wire.Frame) (arbitration, data, rest string) {
	sizes := []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}
	dlc := slices.IndexFunc(sizes, func(size int) bool { return size >= int(f.Length) })
	bits := fmt.Sprintf("0%011b0010%b", f.ID.Value(), f.Flags&1)
	if id := f.ID.Value(); f.ID.IsExtended() {
		bits = fmt.Sprintf("0%011b11%018b010%b", id>>18, id&0x3FFFF, f.Flags&1)
	}
	arbitration = referenceStuff(bits)
	bits += fmt.Sprintf("%b%04b", f.Flags>>1&1, dlc)
	for _, b := range f.Data[:f.Length] {
		bits += fmt.Sprintf("%08b", b)
	}
	bits += strings.Repeat("0", 8*(sizes[dlc]-int(f.Length)))
	stuffed := referenceStuff(bits[:len(bits)-1]) + bits[len(bits)-1:]
	count := []string{"0000", "0011", "0110", "0101", "1100", "1111", "1010", "1001"}[(len(stuffed)-len(bits))%8]

	divisor := fmt.Sprintf("%b", 1<<17|0x1685B)
	if sizes[dlc] > 16 {
		divisor = fmt.Sprintf("%b", 1<<21|0x102899)
	}
	// A register that starts with its top bit set inverts the start of frame.
	for i, bit := range count + remainder("1"+stuffed[1:]+count, divisor) {
		if i%4 == 0 {
			stuffed += string(stuffed[len(stuffed)-1] ^ 1)
		}
		stuffed += string(bit)
	}
	return arbitration, stuffed[len(arbitration):] + "1", "01" + "1111111" + "111"
}
