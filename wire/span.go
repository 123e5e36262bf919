package wire

import (
	"time"

	"go.einride.tech/can"
)

// Span is a length on the bus in bits of either rate. Only an FD frame with [BRS] has data
// bits: those from ESI to the CRC delimiter. The rate switches within BRS and within that
// delimiter, and the two last one bit of each rate together, wherever the sample points are.
type Span struct{ Nominal, Data Bits }

// Bits returns the number of bits, whatever their rate.
func (s Span) Bits() Bits { return s.Nominal + s.Data }

// Add returns the span of s and other in a row.
func (s Span) Add(other Span) Span { return Span{s.Nominal + other.Nominal, s.Data + other.Data} }

// First returns the span of the first n bits of one frame whose span is s.
func (s Span) First(n Bits) Span {
	data := min(max(n-(s.Nominal-AfterDelimiter), 0), s.Data)
	return Span{n - data, data}
}

// Rates are the two bit rates of a bus. Data is 0 on a bus that has only one.
type Rates struct{ Nominal, Data Bitrate }

// Time returns the bus time of a span.
func (r Rates) Time(s Span) time.Duration {
	if s.Data == 0 || r.Data <= 0 {
		return r.Nominal.Time(s.Bits())
	}
	return r.Nominal.Time(s.Nominal) + r.Data.Time(s.Data)
}

// FrameTime returns the bus time of a frame, or 0 for nil. It is exact but for [Rates.AckTime].
func (r Rates) FrameTime(f *Frame) time.Duration {
	if f == nil {
		return 0
	}
	return r.Time(f.Span())
}

// WorstTime returns the bus time of [WorstSpan], and for an FD frame of [LongAck].
func (r Rates) WorstTime(id ID, flags Flags, size int) time.Duration {
	return r.Time(WorstSpan(id, flags, size)) + r.AckTime(flags)
}

// AckTime returns the bus time of [LongAck] for an FD frame, and 0 for a classic one.
func (r Rates) AckTime(flags Flags) time.Duration {
	if flags&FD == 0 {
		return 0
	}
	return r.Nominal.Time(LongAck)
}

// Span returns the exact length of the frame.
func (f *Frame) Span() Span {
	if f.IsFD() {
		return f.fdSpan()
	}
	bits, n := f.classicHeader()
	bare, stuff := measure(bits, n, f.Payload())
	return Span{Nominal: bare + stuff}
}

// WorstSpan returns a length that no data frame with this identifier, these flags and at
// most size bytes exceeds, at either rate. The controller sets [ESI], so both values are covered.
func WorstSpan(id ID, flags Flags, size int) Span {
	if flags&FD == 0 {
		return Span{Nominal: WorstLength(id, min(max(size, 0), can.MaxDataLength))}
	}
	return longer(worstFDSpan(id, flags&^ESI, size), worstFDSpan(id, flags|ESI, size))
}

// HeaderSpan returns the length of an FD frame of size bytes whose only dynamic stuff bits
// are its header's. Unlike [WorstSpan] it takes [ESI] as given.
func HeaderSpan(id ID, flags Flags, size int) Span {
	span, _ := fdHeaderSpan(id, flags, size)
	return span
}

func longer(a, b Span) Span { return Span{max(a.Nominal, b.Nominal), max(a.Data, b.Data)} }

// BareSpan returns the length of a data frame without any dynamic stuff bits.
func BareSpan(id ID, flags Flags, size int) Span {
	if flags&FD == 0 {
		return Span{Nominal: BareLength(id, min(max(size, 0), can.MaxDataLength))}
	}
	_, n := fdHeader(id, flags, size)
	total := fdBareLength(n, size)
	if flags&BRS == 0 {
		return Span{Nominal: total}
	}
	nominal := Bits(n-switchedHeaderBits) + AfterDelimiter
	return Span{nominal, total - nominal}
}

// LongestTime returns a bus time that no frame exceeds, except an FD frame without [BRS].
func (r Rates) LongestTime() time.Duration {
	// The header of a 29-bit frame up to BRS, with 8 stuff bits, and the bits after the delimiter.
	const nominal = 36 + 8 + AfterDelimiter
	if r.Data <= 0 {
		return r.Nominal.Time(MaxLength)
	}
	return max(r.Nominal.Time(MaxLength), r.Time(Span{nominal + LongAck, MaxFDLength - nominal}))
}

// ShortestTime returns a bus time that no frame falls short of.
func (r Rates) ShortestTime() time.Duration {
	if r.Data <= 0 {
		return r.Nominal.Time(BareLength(0, 0))
	}
	return min(r.Nominal.Time(BareLength(0, 0)), r.Time(BareSpan(0, FD|BRS, 0)))
}
