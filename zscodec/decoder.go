package zscodec

import (
	"encoding/binary"

	"go.einride.tech/can"
)

// A Decoder turns the frames of one identifier back into messages. The zero value is ready.
type Decoder struct {
	head       uint64 // the six bytes of the latest first part
	link       byte   // what its second part must end in; 0 once nothing more is expected
	waiting    bool   // false if Reset gave that message up
	lastSecond uint32 // the previous frame if it was a second part, to know its double
	incomplete uint64
}

// Decode takes the next frame, and returns a message if the frame completes one.
// A frame that is not valid ZS returns an error and changes nothing. A missing part is
// no error: see [Decoder.Incomplete]. A part that arrives twice in a row counts once.
func (d *Decoder) Decode(f can.Frame) (message can.Frame, complete bool, err error) {
	payload, err := decodeField(&f)
	if err != nil {
		return message, false, err
	}
	l := &layouts[f.Length]
	size, data, spare := l.words, payload>>l.spare, payload&(1<<l.spare-1)
	switch {
	case dlcFor[size] != int(f.Length):
		return message, false, errDLC
	case spare == 0:
		d.Reset()
		d.link, d.lastSecond = 0, 0
	case size == frameSize:
		d.first(data, link(data, spare))
		return message, false, nil
	case l.spare != 1 || byte(data)>>checkBits == 0:
		return message, false, errPadding
	case d.second(data, size):
		data, size = d.head<<(8*(size-1))|data>>8, frameSize+size-1
	default:
		return message, false, nil
	}
	message.ID, message.IsExtended, message.Length = f.ID, f.IsExtended, size
	binary.BigEndian.PutUint64(message.Data[:], data<<(64-8*size))
	return message, true, nil
}

func (d *Decoder) first(head uint64, link byte) {
	if head != d.head || link != d.link {
		d.Reset()
	}
	d.head, d.link, d.waiting, d.lastSecond = head, link, true, 0
}

// second reports whether a second part completes the waiting message.
func (d *Decoder) second(data uint64, size uint8) (complete bool) {
	part := uint32(size)<<24 | uint32(data)
	switch {
	case part == d.lastSecond:
	case byte(data) == d.link:
		complete = d.waiting // If not, Reset has counted this message.
	default:
		d.Reset()
		d.incomplete++
	}
	d.link, d.waiting, d.lastSecond = 0, false, part
	return complete
}

// Reset gives up a message whose second part has not come.
func (d *Decoder) Reset() {
	if d.waiting {
		d.waiting = false
		d.incomplete++
	}
}

// Incomplete returns how many messages were given up because a part was missing.
func (d *Decoder) Incomplete() uint64 { return d.incomplete }
