package wire

import (
	"fmt"

	"go.einride.tech/can"
)

// ID is a CAN identifier together with its format. 11-bit 0x123 and 29-bit 0x123 differ.
// Compare identifiers with [ID.Beats], not with <.
type ID uint32

const (
	extendedFlag  ID = 1 << 31
	extensionBits    = 18
)

// Standard returns the 11-bit identifier with the given value.
func Standard(value uint32) ID { return ID(value & can.MaxID) }

// Extended returns the 29-bit identifier with the given value.
func Extended(value uint32) ID { return ID(value&can.MaxExtendedID) | extendedFlag }

// IDOf returns the identifier of a frame.
func IDOf(f can.Frame) ID {
	if f.IsExtended {
		return Extended(f.ID)
	}
	return Standard(f.ID)
}

// Value returns the identifier's 11 or 29 bits.
func (id ID) Value() uint32 { return uint32(id &^ extendedFlag) }

// IsExtended reports whether the identifier has 29 bits.
func (id ID) IsExtended() bool { return id&extendedFlag != 0 }

// Base returns the 11 bits that are sent first.
func (id ID) Base() uint32 {
	if id.IsExtended() {
		return id.Value() >> extensionBits
	}
	return id.Value()
}

// Frame returns a data frame with this identifier and no data.
func (id ID) Frame() can.Frame {
	return can.Frame{ID: id.Value(), IsExtended: id.IsExtended()}
}

// Rank returns the arbitration rank of a data frame with this identifier. The lowest wins.
func (id ID) Rank() uint32 {
	if !id.IsExtended() {
		return id.Value() << 21
	}
	// Base identifier, recessive SRR and IDE, extension, RTR.
	return id.Base()<<21 | 0b11<<19 | id.Value()&(1<<extensionBits-1)<<1
}

// Beats reports whether id wins arbitration against other.
func (id ID) Beats(other ID) bool { return id.Rank() < other.Rank() }

// String returns the identifier as can-utils writes it: 3 hex digits, or 8 for 29 bits.
func (id ID) String() string {
	if id.IsExtended() {
		return fmt.Sprintf("%08X", id.Value())
	}
	return fmt.Sprintf("%03X", id.Value())
}

// Rank returns a frame's arbitration rank. The lowest wins, and a remote frame loses
// to the data frame with the same identifier.
func Rank(f can.Frame) uint32 { return rank(IDOf(f), f.IsRemote) }

func rank(id ID, remote bool) uint32 {
	switch r := id.Rank(); {
	case !remote:
		return r
	case id.IsExtended():
		return r | 1
	default:
		return r | 1<<20
	}
}
