package zscodec

import (
	"encoding/binary"

	"go.einride.tech/can"
)

// A Decoder turns the frames of one identifier back into messages. The zero value is ready.
type Decoder struct {
	head       uint64 // the six bytes of the latest classic first part
	link       uint16 // what the latest first part's second must end in; 0 once nothing more is expected
	waiting    bool   // false if Reset gave that message up
	lastSecond uint64 // the previous frame if it was a second part, to know its double
	incomplete uint64
	fdHead     [fdHeadSize]byte // the bytes of the latest FD first part
}

// These mark the link and the second part of an FD message, which never fit a classic one.
const (
	fdLink   = 1 << 8
	fdSecond = 1 << 63
)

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
		d.whole()
	case size == frameSize:
		d.first(data == d.head, uint16(link(data, spare)))
		d.head = data
		return message, false, nil
	case l.spare != 1 || byte(data)>>checkBits == 0:
		return message, false, errPadding
	case d.second(uint64(size)<<24|data, uint16(byte(data))):
		data, size = d.head<<(8*(size-1))|data>>8, frameSize+size-1
	default:
		return message, false, nil
	}
	message.ID, message.IsExtended, message.Length = f.ID, f.IsExtended, size
	binary.BigEndian.PutUint64(message.Data[:], data<<(64-8*size))
	return message, true, nil
}

func (d *Decoder) whole() {
	d.Reset()
	d.link, d.lastSecond = 0, 0
}

func (d *Decoder) first(sameHead bool, link uint16) {
	if !sameHead || link != d.link {
		d.Reset()
	}
	d.link, d.waiting, d.lastSecond = link, true, 0
}

// second reports whether a second part completes the waiting message. part is all that
// tells it from another, and not 0.
func (d *Decoder) second(part uint64, link uint16) (complete bool) {
	switch {
	case part == d.lastSecond:
	case link == d.link:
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
