package analysis

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/wire"
)

// ranked is a message in arbitration order.
type ranked struct {
	Message
	stream, index int

	// blocking is the longest frame that it beats, or an intermission if it beats none.
	own, blocking length

	// ownShape and blockingShape are set for a probable bound.
	ownShape, blockingShape *shape
}

// length is a frame's worst length by the textbook's formula, and with its real header.
type length struct{ textbook, real wire.Bits }

func (a length) max(b length) length { return length{max(a.textbook, b.textbook), max(a.real, b.real)} }
func (a length) slack() wire.Bits    { return a.textbook - a.real }

// lengthOf counts an FD frame as the nominal bits that take at least as long. Its textbook
// length is that with the worst identifier of its format.
func (n Native) lengthOf(m Message) length {
	if m.Flags&wire.FD == 0 {
		return length{textbookLength(m.ID, m.Size), wire.WorstLength(m.ID, m.Size)}
	}
	worst := func(id wire.ID) wire.Bits {
		return n.Bitrate.Bits(wire.Rates{Nominal: n.Bitrate, Data: n.DataBitrate}.WorstTime(id, m.Flags, m.Size)-1) + 1
	}
	l := length{real: worst(m.ID)}
	for id := range wire.Masked(m.ID, 0).Longest() {
		l.textbook = max(l.textbook, worst(id))
	}
	return l
}

func (n Native) ranked(withShapes bool) []ranked {
	var all []ranked
	for i, s := range n.Streams {
		for j, m := range s.Messages {
			all = append(all, ranked{Message: m, stream: i, index: j})
		}
	}
	slices.SortFunc(all, func(a, b ranked) int { return cmp.Compare(a.ID.Rank(), b.ID.Rank()) })
	blocking := length{textbook: wire.Intermission}
	blockers := Lengths{wire.Intermission, []float64{1}}
	fair := map[wire.Bits]Lengths{} // by length without stuff bits
	for i := range slices.Backward(all) {
		m := &all[i]
		m.own, m.blocking = n.lengthOf(m.Message), blocking
		blocking = blocking.max(m.own)
		if !withShapes {
			continue
		}
		if m.Flags&wire.FD != 0 {
			m.Lengths = Lengths{m.own.textbook, []float64{1}}
		} else if len(m.Lengths.P) == 0 {
			bare := wire.BareLength(m.ID, m.Size)
			if fair[bare].P == nil {
				fair[bare] = fairLengths(m.ID, m.Size)
			}
			m.Lengths = fair[bare]
		}
		m.ownShape, m.blockingShape = newShape(m.Lengths), newShape(blockers)
		blockers = longer(blockers, m.Lengths)
	}
	return all
}

// level is what can delay one message.
type level struct {
	ranked
	bit    time.Duration
	errors Arrivals

	// rivals are the streams with an identifier at this level or above, and self is the index
	// of the message's own. shared is set if that one has a better identifier too.
	rivals []rival
	self   int
	shared bool

	// longest, slack and share are the greatest length, the total slack and the load of the rivals.
	longest, slack wire.Bits
	share          float64
}

// rival is a stream, taken to spend all arrivals on its longest message at or above a level.
type rival struct {
	Arrivals
	length length
	shape  *shape
}

// descend moves the level down to the next message.
func (l *level) descend(m ranked, self int) {
	r := &l.rivals[self]
	l.ranked, l.self, l.shared = m, self, r.length.textbook > 0
	grown := r.length.max(m.own)
	l.share += float64(l.time(grown.textbook-r.length.textbook)) / float64(r.Period)
	l.slack += grown.slack() - r.length.slack()
	r.length, l.longest = grown, max(l.longest, grown.textbook)
	if r.shape == nil {
		r.shape = m.ownShape
	} else {
		r.shape = newShape(longer(r.shape.Lengths, m.Lengths))
	}
}

// last returns what the message's own frame adds to its response. The thesis ends a response
// before the intermission, and the simulator after it. Real frames are shorter than the
// textbook's, and the blocker and one frame of each rival nearly always pay for those three
// bits. Where they do not, the rest is added.
func (l *level) last() wire.Bits {
	slack := l.blocking.slack() + l.slack - l.rivals[l.self].length.slack()
	return max(l.own.textbook-wire.Intermission, l.own.real-slack)
}

func (l *level) time(n wire.Bits) time.Duration { return time.Duration(n) * l.bit }

// errorCost is an error frame and the longest frame that it can make the level repeat.
func (l *level) errorCost() time.Duration { return l.time(l.longest + wire.ErrorFrameLength) }

func (l *level) load() float64 {
	if l.errors.Period == 0 {
		return l.share
	}
	return l.share + float64(l.errorCost())/float64(l.errors.Period)
}
