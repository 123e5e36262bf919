package lease

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/servercan/servercan/internal/protocol/trigger"
)

// A message travels as words of
//
//	0111 | last (1) | 0 | index (7) | 5 bytes
//
// One of several words is padded with zeros and ends in a CRC-32, so that words of two
// messages never pass for one.
const (
	wordBytes = 5
	lastFlag  = 1 << 48
	maxWords  = 128
)

// splitter hands out the words of one message.
type splitter struct {
	data []byte
	next int
}

func (s *splitter) load(message []byte) {
	s.data, s.next = append(s.data[:0], message...), 0
	if len(s.data) == wordBytes {
		return
	}
	for (len(s.data)+crc32.Size)%wordBytes != 0 {
		s.data = append(s.data, 0)
	}
	s.data = binary.BigEndian.AppendUint32(s.data, crc32.ChecksumIEEE(s.data))
}

func (s *splitter) busy() bool { return s.next*wordBytes < len(s.data) }

func (s *splitter) word() trigger.Word {
	w := trigger.Word(trigger.ControlTag<<9 | s.next)
	for _, b := range s.data[s.next*wordBytes:][:wordBytes] {
		w = w<<8 | trigger.Word(b)
	}
	s.next++
	if !s.busy() {
		w |= lastFlag
	}
	return w
}

// joiner puts the words of one sender together.
type joiner struct {
	data []byte
	last trigger.Word
}

// add returns the message that w completes, valid until the next call, or nil.
func (j *joiner) add(w trigger.Word) []byte {
	index, repeated := int(w>>40&0xFF), w == j.last
	j.last = w
	switch {
	case !w.IsControl() || index >= maxWords || repeated && index > 0:
		return nil
	case index == 0:
		j.data = j.data[:0]
	case index*wordBytes != len(j.data):
		j.data = j.data[:0]
		return nil
	}
	for shift := 32; shift >= 0; shift -= 8 {
		j.data = append(j.data, byte(w>>shift))
	}
	if w&lastFlag == 0 {
		return nil
	}
	whole := j.data
	j.data = j.data[:0]
	if index == 0 {
		return whole
	}
	body, sum := whole[:len(whole)-crc32.Size], whole[len(whole)-crc32.Size:]
	if crc32.ChecksumIEEE(body) != binary.BigEndian.Uint32(sum) {
		return nil
	}
	return body
}
