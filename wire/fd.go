package wire

const (
	// switchedHeaderBits follow BRS in the header: ESI and the DLC.
	switchedHeaderBits = 5

	// stuffCountBits are the count of dynamic stuff bits in Gray code, and its parity.
	stuffCountBits = 4

	// fixedStuffPeriod is the number of bits between two fixed stuff bits.
	fixedStuffPeriod = 4
)

// fdHeader returns an FD frame's bits from start of frame to DLC, right-aligned, and their number.
func fdHeader(id ID, flags Flags, size int) (bits uint64, n int) {
	// Up to its last reserved bit it is a classic header, whose first one FDF replaces.
	bits, n = dataHeader(id, 0)
	bits, n = bits>>4, n-4
	if !id.IsExtended() {
		bits, n = bits<<1, n+1
	}
	const fdf = 0b10
	return (bits|fdf)<<6 | uint64(flags&BRS)<<5 | uint64(flags&ESI)<<3 | uint64(DLC(size)), n + 6
}

// fdCRC returns the width of the CRC of an FD frame, and its polynomial without the top term.
func fdCRC(size int) (width int, polynomial uint32) {
	if size <= 16 {
		return 17, 0x1685B
	}
	return 21, 0x102899
}

// fdBareLength returns the bits of an FD frame with a header of so many, without dynamic stuff bits.
func fdBareLength(header, size int) Bits {
	width, _ := fdCRC(size)
	check := stuffCountBits + width
	fixed := 1 + check/fixedStuffPeriod
	return Bits(header + 8*FieldSize(size) + check + fixed + trailerBits)
}

// fdHeaderSpan is [HeaderSpan], and the state of stuffing where the data begins.
func fdHeaderSpan(id ID, flags Flags, size int) (Span, run) {
	bits, n := fdHeader(id, flags, size)
	c := countHeader(bits, n)
	if size <= 0 {
		c = c.beforeFixedStuff(byte(bits))
	}
	total := fdBareLength(n, size) + c.count
	if flags&BRS == 0 {
		return Span{Nominal: total}, c.run()
	}
	n -= switchedHeaderBits
	nominal := Bits(n) + countHeader(bits>>switchedHeaderBits, n).count + trailerBits - 1
	return Span{nominal, total - nominal}, c.run()
}

// beforeFixedStuff takes back a stuff bit that the last bit of last has caused: the first
// fixed stuff bit stands in its place.
func (c stuffCounter) beforeFixedStuff(last byte) stuffCounter {
	c.count -= Bits(byte(c.run()>>2) ^ last&1)
	return c
}

// stuffed returns the span with more stuff bits in its data field.
func (s Span) stuffed(flags Flags, n Bits) Span {
	if flags&BRS == 0 {
		return s.Add(Span{Nominal: n})
	}
	return s.Add(Span{Data: n})
}

// fdSpan needs no CRC, whose field has a fixed length.
func (f *Frame) fdSpan() Span {
	data := f.Payload()
	span, state := fdHeaderSpan(f.ID, f.Flags, len(data))
	if len(data) == 0 {
		return span
	}
	c, last := stuffCounter{entry: uint64(state) << 3}, data[len(data)-1]
	for _, b := range data {
		c = c.add(b)
	}
	for range FieldSize(len(data)) - len(data) {
		c, last = c.add(0), 0
	}
	return span.stuffed(f.Flags, c.beforeFixedStuff(last).count)
}

func worstFDSpan(id ID, flags Flags, size int) Span {
	span, state := fdHeaderSpan(id, flags, size)
	if size <= 0 {
		return span
	}
	// The last bit of the data causes no dynamic stuff bit.
	afterFirst := 8*FieldSize(size) - 1 - (maxRun - state.length())
	return span.stuffed(flags, Bits(1+afterFirst/(maxRun-1)))
}
