package admission

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	// A [Roster.First] has a version of its own, so that programs that know none ignore it.
	rosterVersion, firstVersion = 1, 2

	// mostRosterBytes is what the words of an announcement can number.
	mostRosterBytes = 4 * (trigger.MaxRosterWords - 2)

	longestForm = 64
)

// rosterCoder writes a roster's fields, or reads them if reading is set. After a mistake it reads zeros.
type rosterCoder struct {
	data         []byte
	reading, bad bool
}

// codeNumber codes an unsigned LEB128 number.
func codeNumber[T ~int | ~int64 | ~uint32](c *rosterCoder, n *T, most T) {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, uint64(*n))
		return
	}
	value, size := binary.Uvarint(c.data)
	c.bad = c.bad || size <= 0 || value > uint64(most)
	if !c.bad {
		*n, c.data = T(value), c.data[size:]
	}
}

func codeList[T any](c *rosterCoder, list *[]T, most int, code func(*T)) {
	length := len(*list)
	codeNumber(c, &length, most)
	if c.reading {
		*list = make([]T, min(length, len(c.data)+1))
	}
	for i := range *list {
		code(&(*list)[i])
	}
}

func (c *rosterCoder) digest(d *uint32) {
	switch {
	case !c.reading:
		c.data = binary.BigEndian.AppendUint32(c.data, *d)
	case len(c.data) < 4:
		c.bad = true
	default:
		*d, c.data = binary.BigEndian.Uint32(c.data), c.data[4:]
	}
}

// flagged codes a number with two flags below it.
func (c *rosterCoder) flagged(n *int, most int, high, low *bool) {
	packed := *n << 2
	if *high {
		packed |= 2
	}
	if *low {
		packed |= 1
	}
	codeNumber(c, &packed, most<<2|3)
	if c.reading {
		*n, *high, *low = packed>>2, packed&2 != 0, packed&1 != 0
	}
}

// code gives the order of the fields, which docs/protocol.md lists.
func (r *Roster) code(c *rosterCoder) {
	const longestTime = 1 << 56
	codeList(c, &r.files, mostFiles, c.digest)
	c.digest(&r.current)
	c.digest(&r.bus)
	codeNumber(c, &r.pool, mostPlaces)
	codeNumber(c, &r.places, mostPlaces)
	for _, d := range []*time.Duration{&r.silence, &r.retry, &r.cycle} {
		codeNumber(c, d, longestTime)
	}
	codeNumber(c, &r.frames, trigger.MaxFrames)
	codeList(c, &r.seats, mostPlaces, func(s *seat) {
		c.digest(&s.digest)
		c.flagged(&s.place, mostPlaces, &s.express, &s.retired)
		turn := s.phase + 1
		codeNumber(c, &turn, network.MaxPattern)
		if c.reading {
			s.phase = turn - 1
		}
	})
	codeList(c, &r.members, mostPlaces, func(m *member) {
		c.digest(&m.name)
		c.flagged(&m.place, mostPlaces, &m.hasControl, &m.retired)
		codeNumber(c, &m.controlID, can.MaxID)
	})
	r.codeUses(c)
	if c.reading && len(c.data) < 4 && !slices.ContainsFunc(c.data, func(b byte) bool { return b != 0 }) {
		return // An earlier release's roster ends here, but for its padding.
	}
	c.digest(&r.terms)
	if r.terms == 0 {
		return
	}
	var none int
	c.flagged(&none, 0, new(false), &r.catchesUp)
	for i := range r.seats {
		codeNumber(c, &r.seats[i].micros, longestTime/1000)
		c.flagged(&none, 0, new(false), &r.seats[i].relative)
		if r.seats[i].express {
			c.digest(&r.seats[i].limit)
		}
	}
}

func (r *Roster) codeUses(c *rosterCoder) {
	var forms []string
	for _, u := range r.uses {
		if !slices.Contains(forms, u.form) {
			forms = append(forms, u.form)
		}
	}
	codeList(c, &forms, mostFiles, func(form *string) {
		text := []rune(*form)
		codeList(c, &text, longestForm, func(r *rune) {
			letter := int(*r)
			codeNumber(c, &letter, unicode.MaxRune)
			*r = rune(letter)
		})
		*form = string(text)
		c.bad = c.bad || c.reading && (*form == "" || strings.ContainsFunc(*form, func(r rune) bool { return !unicode.IsGraphic(r) }))
	})
	codeList(c, &r.uses, mostRosterBytes, func(u *use) {
		id, form := u.ids.ID.Value()<<1, max(0, slices.Index(forms, u.form))
		if u.ids.ID.IsExtended() {
			id |= 1
		}
		codeNumber(c, &id, math.MaxUint32>>2)
		codeNumber(c, &u.ids.Open, can.MaxExtendedID)
		codeNumber(c, &form, mostFiles)
		c.bad = c.bad || form >= len(forms) || id&1 == 0 && id>>1 > can.MaxID
		switch {
		case !c.reading || c.bad:
		case id&1 == 1:
			u.ids.ID, u.form = wire.Extended(id>>1), forms[form]
		default:
			u.ids.ID, u.form = wire.Standard(id>>1), forms[form]
		}
	})
}

// Bytes returns the roster as it is announced and saved, or nil for a nil roster.
func (r *Roster) Bytes() []byte {
	if r == nil {
		return nil
	}
	c := rosterCoder{data: []byte{rosterVersion}}
	if r.first {
		c.data[0] = firstVersion
	}
	r.code(&c)
	return c.data
}

// ParseRoster reads what [Roster.Bytes] wrote. It ignores bytes after the end.
func ParseRoster(data []byte) (*Roster, error) {
	if len(data) > 0 && data[0] != rosterVersion && data[0] != firstVersion {
		return nil, fmt.Errorf("the roster is of version %d, and this program reads version %d", data[0], rosterVersion)
	}
	r, c := new(Roster), rosterCoder{data: data[min(1, len(data)):], reading: true}
	r.first = len(data) > 0 && data[0] == firstVersion
	r.code(&c)
	if c.bad || !r.Knows(r.current) || r.frames == 0 || r.cycle < network.MinPeriod || r.silence == 0 || r.retry == 0 {
		return nil, errors.New("the roster is damaged")
	}
	return r, nil
}
