package wire

import (
	"encoding/binary"
	"errors"

	"go.einride.tech/can"
)

// MaxFDSize is the size of the largest CAN FD data field, in bytes.
const MaxFDSize = 64

// Flags say what sort of frame it is. A classic data frame has none. BRS, ESI and FD have
// the values of SocketCAN's canfd_frame.flags.
type Flags uint8

// The flags of a [Frame].
const (
	BRS    Flags = 1 << iota // bit rate switch: the data of this FD frame goes at the data rate
	ESI                      // error state indicator: the sender of this FD frame is error-passive
	FD                       // a CAN FD frame
	Remote                   // a classic remote frame
)

// Frame is a classic or a CAN FD frame, or a message before it is encoded. Frames compare
// with == as long as the bytes past Length are zero, as this module leaves them. A frame
// takes 72 bytes, so pass a pointer where time matters.
type Frame struct {
	ID    ID
	Flags Flags

	// Length is the number of data bytes, or what a remote frame asks for. An FD message
	// may have any length up to 64. On the bus, zeros pad it to [FieldSize].
	Length uint8

	Data [MaxFDSize]byte
}

// FromCAN returns a classic frame as a Frame, without any bytes past its length.
func FromCAN(c can.Frame) (f Frame) {
	f.SetCAN(c)
	return f
}

// SetCAN is [FromCAN] in place, which saves a copy.
func (f *Frame) SetCAN(c can.Frame) {
	*f = Frame{ID: Standard(c.ID), Length: c.Length}
	if c.IsExtended {
		f.ID = Extended(c.ID)
	}
	if c.IsRemote {
		f.Flags = Remote
	}
	used := uint64(1)<<(8*dataBytes(&c)) - 1
	binary.LittleEndian.PutUint64(f.Data[:], binary.LittleEndian.Uint64(c.Data[:])&used)
}

// CAN returns a classic frame as a can.Frame. That type cannot hold an FD frame, for which
// ok is false.
func (f *Frame) CAN() (c can.Frame, ok bool) {
	if f.IsFD() {
		return c, false
	}
	return can.Frame{
		ID: f.ID.Value(), IsExtended: f.ID.IsExtended(), IsRemote: f.Flags&Remote != 0,
		Length: f.Length, Data: can.Data(f.Data[:]),
	}, true
}

// IsFD reports whether f is a CAN FD frame.
func (f *Frame) IsFD() bool { return f.Flags&FD != 0 }

// IsRemote reports whether f is a remote frame. CAN FD has none.
func (f *Frame) IsRemote() bool { return f.Flags&(FD|Remote) == Remote }

// Payload returns the part of Data that is in use. A remote frame has none.
func (f *Frame) Payload() []byte {
	if f.IsRemote() {
		return nil
	}
	return f.Data[:min(int(f.Length), f.Flags.MaxSize())]
}

// MaxSize returns the most data bytes of a frame with these flags: 8, or 64 with FD.
func (flags Flags) MaxSize() int {
	if flags&FD != 0 {
		return MaxFDSize
	}
	return can.MaxDataLength
}

// Rank is [Rank] for either sort of frame. A classic and an FD data frame with one
// identifier have the same rank: neither wins, and they collide.
func (f *Frame) Rank() uint32 { return rank(f.ID, f.IsRemote()) }

var (
	errID       = errors.New("the identifier is above 7FF, or above 1FFFFFFF with 29 bits")
	errFlags    = errors.New("only an FD frame has BRS or ESI, and only a classic one can be remote")
	errTooLarge = errors.New("a classic frame has at most 8 bytes, and an FD frame 64")
)

// Validate returns an error if no controller could send f, even padded.
func (f *Frame) Validate() error {
	switch {
	case f.ID != Standard(f.ID.Value()) && f.ID != Extended(f.ID.Value()):
		return errID
	case f.Flags&^Remote != 0 && f.Flags&^(BRS|ESI) != FD:
		return errFlags
	case int(f.Length) > f.Flags.MaxSize():
		return errTooLarge
	}
	return nil
}

// fdSizes is the size of the data field for each DLC of an FD frame.
var fdSizes = [16]uint8{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}

// DLC returns the DLC of the smallest FD data field that holds size bytes, or 15 if none does.
func DLC(size int) int {
	switch {
	case size <= 8:
		return max(size, 0)
	case size <= 24:
		return 6 + (size+3)/4
	default:
		return 11 + (min(size, MaxFDSize)+15)/16
	}
}

// FieldSize returns the size of that data field: 0 to 8, 12, 16, 20, 24, 32, 48 or 64 bytes.
func FieldSize(size int) int { return int(fdSizes[DLC(size)]) }
