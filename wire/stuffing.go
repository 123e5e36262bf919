package wire

import "go.einride.tech/can"

// run is the state of bit stuffing: bit 2 is the last level on the bus, and bits 0-1 are
// one less than the number of times it was sent in a row.
type run uint8

const maxRun = 5

// next returns the state after one more bit, and whether a stuff bit follows that bit.
func (r run) next(bit uint8) (after run, stuffed bool) {
	switch {
	case uint8(r>>2) != bit:
		return run(bit << 2), false
	case r.length() == maxRun-1:
		return run((bit ^ 1) << 2), true
	default:
		return r + 1, false
	}
}

func (r run) length() int { return int(r&3) + 1 }

// idle is the state before start of frame.
const idle run = 1 << 2

// stuffTable holds, for a byte of the frame, eight bits for each state before it: the stuff bits
// in the top two, and eight times the next state below. So no lookup waits for the one before.
var stuffTable = func() (table [256]uint64) {
	for b := range table {
		for state := range 8 {
			r, count := run(state), uint64(0)
			for shift := 7; shift >= 0; shift-- {
				var stuffed bool
				r, stuffed = r.next(uint8(b >> shift & 1))
				if stuffed {
					count++
				}
			}
			table[b] |= (count<<6 | uint64(r)<<3) << (8 * state)
		}
	}
	return table
}()

// stuffCounter counts stuff bits a byte at a time.
type stuffCounter struct {
	// entry ends in the bits of [stuffTable] for the last byte.
	entry uint64
	count Bits
}

func (c stuffCounter) run() run { return run(c.entry >> 3 & 7) }

func (c stuffCounter) add(b byte) stuffCounter {
	entry := stuffTable[b] >> (c.entry & 63)
	return stuffCounter{entry: entry, count: c.count + Bits(entry>>6&3)}
}

func countHeader(bits uint64, n int) stuffCounter {
	// Alternating bits that end recessive pad the header to whole bytes without a stuff bit.
	bits |= 0b10101 << n
	var c stuffCounter
	for shift := n / 8 * 8; shift >= 0; shift -= 8 {
		c = c.add(byte(bits >> shift))
	}
	return c
}

// StuffBits returns the number of stuff bits in a frame.
func StuffBits(f can.Frame) Bits {
	bits, n := header(&f)
	_, stuff := measure(bits, n, f.Data[:dataBytes(&f)])
	return stuff
}

// measure returns a classic frame's length without its stuff bits, and their number.
func measure(bits uint64, n int, payload []byte) (bare, stuff Bits) {
	c, size := countHeader(bits, n), len(payload)
	var data uint64
	for _, b := range payload {
		c, data = c.add(b), data<<8|uint64(b)
	}
	// The complement of its last bit pads the CRC to two bytes and cannot complete a run.
	crc := crcOf(bits, data, size)
	padded := crc<<1 | ^crc&1
	return Bits(n + 8*size + crcBits + trailerBits), c.add(byte(padded >> 8)).add(byte(padded)).count
}

// HeaderStuffBits returns the stuff bits that a data frame has up to the end of its DLC,
// including one that the DLC's last bit causes.
func HeaderStuffBits(id ID, dlc int) Bits { return countHeader(dataHeader(id, dlc)).count }
