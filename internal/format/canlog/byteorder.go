package canlog

import (
	"bytes"
	"cmp"
	"errors"
	"math/bits"

	"go.einride.tech/can"
)

var errByteOrder = errors.New("the identifier is impossible, as when its bytes are swapped: capture again with candump -L")

// orderVote finds the captures whose identifiers have their bytes the wrong way round, as
// libpcap before 1.8 and some scripts write them.
type orderVote struct {
	// Each count is of the packets as they stand, and then of the same with swapped bytes.
	impossible, usual [2]int
	differ            bool
}

func (v *orderVote) add(id uint32) {
	swapped := bits.ReverseBytes32(id)
	v.differ = v.differ || id != swapped
	for i, id := range [...]uint32{id, swapped} {
		if !isPossible(id) {
			v.impossible[i]++
		} else if isUsual(id) {
			v.usual[i]++
		}
	}
}

// isPossible reports whether SocketCAN can have this identifier with these flags.
func isPossible(id uint32) bool {
	const errorClasses = 0xFFFF
	value := id & can.MaxExtendedID
	if id&errorFlag != 0 {
		return value <= errorClasses
	}
	return id&extendedFlag != 0 || value <= can.MaxID
}

// isUsual knows data frames with 11 bits, and those of J1939 and NMEA 2000 with a common priority and PDU format.
func isUsual(id uint32) bool {
	const extendedDataPage = 1 << 25
	priority, pduFormat := id>>26&7, id>>16&0xFF
	return id <= can.MaxID || id&^can.MaxExtendedID == extendedFlag && id&extendedDataPage == 0 && priority >= 2 && pduFormat >= 0xC0
}

// settleOrder reads the start of a capture on trial, and reports whether its identifiers are swapped.
func (r *Reader) settleOrder(head []byte) bool {
	if r.vote != nil {
		return false
	}
	var v orderVote
	for trial := (&Reader{in: bytes.NewReader(head), vote: &v}); trial.Next(); {
		continue
	}
	const remedy = "compare one with what the bus carries, or capture again with candump -L"
	lead := cmp.Or(v.impossible[0]-v.impossible[1], v.usual[1]-v.usual[0])
	if lead > 0 {
		r.warnOfFile("the identifiers make more sense with their bytes swapped, as old versions of libpcap wrote them, and are read so; " + remedy)
	} else if lead == 0 && v.differ && v.impossible[0] == 0 {
		r.warnOfFile("the identifiers make as much sense with their bytes swapped, and are read as they stand; " + remedy)
	}
	return lead > 0
}
