package wire

import "time"

// Bits is a length on the bus, in bit times.
type Bits int

// Bitrate is the speed of a bus in bit/s.
type Bitrate int

// The bit rates that classic CAN controllers run at.
const (
	MinBitrate Bitrate = 1_000
	MaxBitrate Bitrate = 1_000_000
)

// MaxDataBitrate is the highest data bit rate of a CAN FD bus.
const MaxDataBitrate Bitrate = 16_000_000

// BitTime returns the time of one bit, rounded up to a nanosecond. A rate below 1 counts as 1.
func (r Bitrate) BitTime() time.Duration {
	return (time.Second-1)/time.Duration(max(r, 1)) + 1
}

// Time returns the bus time that n bits take.
func (r Bitrate) Time(n Bits) time.Duration { return time.Duration(n) * r.BitTime() }

// Bits returns how many whole bits fit in d.
func (r Bitrate) Bits(d time.Duration) Bits { return Bits(d / r.BitTime()) }
