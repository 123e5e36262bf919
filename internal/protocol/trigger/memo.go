package trigger

import (
	"encoding/binary"
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Memo keeps the last word and the last list of grants that were decoded, so that of many readers
// of one bus only the first does the work. It changes no result. A nil Memo keeps nothing.
type Memo struct {
	// word came in format as the data field, if hasWord is set.
	format  Format
	field   uint64
	word    Word
	hasWord bool

	// grants came in the first n parts of body.
	body   [MaxFrames]uint64
	n      int
	grants []int
}

// Word is [Format.Read].
func (m *Memo) Word(t Format, f *wire.Frame) (Word, bool) {
	if m == nil || f.Length != can.MaxDataLength || f.Flags != 0 {
		return t.Read(f)
	}
	if field := binary.LittleEndian.Uint64(f.Data[:]); !m.hasWord || field != m.field || t != m.format {
		m.format, m.field = t, field
		m.word, m.hasWord = t.Read(f)
	}
	return m.word, m.hasWord
}

// readGrants is [Reader.readGrants]. The list is the reader's own, which its caller may change.
func (m *Memo) readGrants(r *Reader) ([]int, bool) {
	if m == nil {
		return r.readGrants()
	}
	if slices.Equal(m.body[:m.n], r.body[:r.n]) {
		return r.grants[:copy(r.grants[:], m.grants)], true
	}
	grants, ok := r.readGrants()
	if ok {
		m.body, m.n, m.grants = r.body, r.n, append(m.grants[:0], grants...)
	}
	return grants, ok
}
