package zscodec

import "math/bits"

// A block is up to 64 bits of an FD data field, written as digits: 1 for a bit that repeats
// the bit before it, and 0 for a change. Valid digits have no four 1s in a row, which would
// be five equal bits, and do not end in three. A block stands for its rank among the valid
// ones, and that rank is a sum with a weight for each digit.

const (
	blockSize = 8 // bytes

	// radix bounds what a block carries above its seven bytes. A block below radix<<56 starts
	// with one repeat at most, so it can follow any other.
	radix = 19

	buckets = 1 << 10
)

// place holds what is needed to turn one byte of a block's digits into its share of the rank and back.
type place struct {
	share [256]uint64

	// candidates[rest>>shift] has the byte for the last rank of that bucket in its low half,
	// and the one for its first rank in its high half. No third byte lies between them.
	candidates [buckets]uint16
	shift      uint8
}

// places is indexed from a block's last byte.
var places = func() (table [blockSize]place) {
	// weight[i] is the number of valid strings of i digits.
	weight := [8*blockSize + 1]uint64{1, 2, 4, 7}
	for i := 4; i < len(weight); i++ {
		weight[i] = weight[i-1] + weight[i-2] + weight[i-3] + weight[i-4]
	}
	for i := range table {
		p := &table[i]
		var valid []uint16
		for b := range uint16(256) {
			for digit := range 8 {
				p.share[b] += uint64(b>>digit&1) * weight[8*i+digit]
			}
			// Only the last byte ends the block, so the others are followed by a change.
			if invalidDigits(uint64(b)<<min(i, 1)) == 0 {
				valid = append(valid, b)
			}
		}
		if i > 0 { // No byte has fewer ranks than one that must be followed by a 0.
			p.shift = uint8(bits.Len64(weight[8*i-1]) - 1)
		}
		byteAt := func(rank uint64) uint16 {
			for len(valid) > 1 && p.share[valid[1]] <= rank {
				valid = valid[1:]
			}
			return valid[0]
		}
		for bucket := range uint64(buckets) {
			first := byteAt(bucket << p.shift)
			p.candidates[bucket] = first<<8 | byteAt((bucket+1)<<p.shift-1)
		}
	}
	return table
}()

// invalidDigits is 0 for valid digits.
func invalidDigits(digits uint64) uint64 {
	two := digits & (digits >> 1)
	return two&(two>>2) | two&(two>>1)&1
}

// take returns the byte of digits with the largest share that fits in rank, and what is left of
// rank. It does not branch, since the choice is as good as random.
func (p *place) take(rank uint64) (digits, rest uint64) {
	pair := uint64(p.candidates[rank>>(p.shift&63)%buckets])
	above, below := p.share[pair&0xFF], p.share[pair>>8]
	rest = rank - above
	tooLarge := uint64(int64(rest) >> 63)
	return pair >> (tooLarge & 8) & 0xFF, rest + (above-below)&tooLarge
}

// unrank returns the digits of a block of size bytes.
func unrank(rank uint64, size uint) (digits uint64) {
	for i := size - 1; i > 0; i-- {
		var next uint64
		next, rank = places[i%blockSize].take(rank)
		digits = (digits | next) << 8
	}
	return digits | uint64(byte(places[0].candidates[rank%buckets]))
}

// unrankTwo takes hardly longer than unrank, where each byte waits for the one before.
func unrankTwo(a, b uint64) (digitsA, digitsB uint64) {
	for i := blockSize - 1; i > 0; i-- {
		var nextA, nextB uint64
		nextA, a = places[i].take(a)
		nextB, b = places[i].take(b)
		digitsA, digitsB = (digitsA|nextA)<<8, (digitsB|nextB)<<8
	}
	last := &places[0].candidates
	return digitsA | uint64(byte(last[a%buckets])), digitsB | uint64(byte(last[b%buckets]))
}

func rankOf(digits uint64) uint64 {
	p := &places
	return p[0].share[byte(digits)] + p[1].share[byte(digits>>8)] + p[2].share[byte(digits>>16)] + p[3].share[byte(digits>>24)] +
		(p[4].share[byte(digits>>32)] + p[5].share[byte(digits>>40)] + p[6].share[byte(digits>>48)] + p[7].share[digits>>56])
}

// levelsOf returns the bits for 64 digits, after a bit that is the lowest of before.
func levelsOf(digits, before uint64) uint64 {
	x := ^digits
	x ^= x >> 1
	x ^= x >> 2
	x ^= x >> 4
	x ^= x >> 8
	x ^= x >> 16
	x ^= x >> 32
	return x ^ -(before & 1)
}

// digitsOf undoes levelsOf.
func digitsOf(levels, before uint64) uint64 { return ^(levels ^ (levels>>1 | before<<63)) }
