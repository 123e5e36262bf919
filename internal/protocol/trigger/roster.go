package trigger

import (
	"encoding/binary"
	"hash/crc32"
)

// A roster travels as control words of
//
//	0111 | last (1) | 1 | index (15) | 4 bytes
//
// Word 0 holds the CRC-32 of the others' bytes. The sixth bit is 0 in the words of leases, and
// nodes that know no roster ignore a word in which it is not.
const (
	MaxRosterWords = 1 << 15

	rosterFlag = 1 << 47
	lastFlag   = 1 << 48
)

// IsRoster reports whether the word is part of a roster.
func (w Word) IsRoster() bool { return w.IsControl() && w&rosterFlag != 0 }

// fileTag begins the word that names the file in force. It has the one index that no roster reaches.
const fileTag = ControlTag<<(wordBits-4) | rosterFlag | (MaxRosterWords-1)<<32

// FileWord returns the word that carries the digest of the file in force. A node that has that file
// learns so from one word, long before it has the whole roster.
func FileWord(digest uint32) Word { return fileTag | Word(digest) }

// File returns the digest in a [FileWord], if the word is one.
func (w Word) File() (digest uint32, ok bool) { return uint32(w), w>>32 == fileTag>>32 }

// RosterWords cuts a roster into words, and pads it with zeros. It returns nil for no bytes.
func RosterWords(roster []byte) (words []Word) {
	if len(roster) == 0 {
		return nil
	}
	data := make([]byte, 4+(len(roster)+3)/4*4)
	copy(data[4:], roster)
	binary.BigEndian.PutUint32(data, crc32.ChecksumIEEE(data[4:]))
	for i := range len(data) / 4 {
		words = append(words, ControlTag<<(wordBits-4)|rosterFlag|Word(i)<<32|Word(binary.BigEndian.Uint32(data[4*i:])))
	}
	words[len(words)-1] |= lastFlag
	return words
}

// RosterReader puts a roster together. The master repeats it, so a word that was missed or wrong
// is made good in the next round.
type RosterReader struct {
	data []byte

	// length is that of data up to the last word that was marked as the last.
	length int

	// told is the CRC of the roster that was last returned, if hasTold is set.
	told    uint32
	hasTold bool
}

// Read takes a roster's word. If that completes another roster than the last, it returns that,
// valid until the next call.
func (r *RosterReader) Read(w Word) []byte {
	end := 4 * (int(w>>32)%MaxRosterWords + 1)
	if end > len(r.data) {
		r.data = append(r.data, make([]byte, end-len(r.data))...)
	}
	news := binary.BigEndian.Uint32(r.data[end-4:]) != uint32(w)
	binary.BigEndian.PutUint32(r.data[end-4:], uint32(w))
	if w&lastFlag != 0 {
		r.length, news = end, true
	}
	sum := binary.BigEndian.Uint32(r.data)
	if !news || r.length <= 4 || r.hasTold && sum == r.told || crc32.ChecksumIEEE(r.data[4:r.length]) != sum {
		return nil
	}
	r.told, r.hasTold = sum, true
	return r.data[4:r.length]
}
