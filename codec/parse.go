package codec

import (
	"fmt"
	"strconv"
	"strings"
)

var all = []Codec{
	Plain,
	newXOR(alternating),
	sxp,
	sxb,
	sbs,
	eem,
	eightNine,
	tbc,
	ibsm,
	ZS,
}

// Names returns the names of all codes.
func Names() []string {
	names := make([]string, len(all))
	for i, c := range all {
		names[i] = c.Name()
	}
	return names
}

// Parse returns the code with this name, in any case. "xor" has the mask 0xAA, and
// "xor:0x55" has another. Two codes are the same if their names are.
func Parse(name string) (Codec, error) {
	lower := strings.ToLower(name)
	for _, c := range all {
		if lower == c.Name() {
			return c, nil
		}
	}
	if text, ok := strings.CutPrefix(lower, "xor:"); ok {
		digits, isHex := strings.CutPrefix(text, "0x")
		mask, err := strconv.ParseUint(digits, 16, 8)
		if !isHex || err != nil {
			return nil, fmt.Errorf("codec %q: write the mask as one byte in hex, such as xor:0x55", name)
		}
		return newXOR(byte(mask)), nil
	}
	return nil, fmt.Errorf("unknown codec %q: choose one of %s", name, strings.Join(Names(), ", "))
}
