package node

import (
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// flight is a frame that the controller has taken and not echoed.
type flight struct {
	ec.WireOutgoing
	book     *book // if it ends a message
	launched time.Duration

	// spoiled is set if the first frame of its message had no echo.
	spoiled bool
}

// flights matches echoes to frames. An echo says only what the frame held, so where equal frames
// are in flight and one was lost, it takes STOP to tell which: STOP loses to every frame of a
// node, and so at most one, which had already begun, can pass a frame that is in the controller.
type flights struct {
	flying []flight // oldest first

	// stops holds the times of the last two STOP frames, the earlier first.
	stops [2]time.Duration

	// writtenOff counts the frames that were found lost here, and that the bus has yet to discard.
	writtenOff int

	// spoilsNext is set if the frame that was launched last began a message on spoiledID, and was lost.
	spoilsNext bool
	spoiledID  wire.ID
}

func (l *flights) launch(f flight) {
	f.spoiled, l.spoilsNext = l.spoilsNext && l.spoiledID == f.Frame.ID, false
	l.flying = append(l.flying, f)
}

func (l *flights) hearStop(at time.Duration) { l.stops = [2]time.Duration{l.stops[1], at} }

func (l *flights) passed(f *flight) bool { return f.launched < l.stops[0] }

// land returns the flight that an echo belongs to, and gives up those that it shows to be lost.
func (l *flights) land(echo *wire.Frame) (f flight, ok bool) {
	match := slices.IndexFunc(l.flying, func(f flight) bool { return f.Frame == *echo && !l.passed(&f) })
	if match < 0 {
		// Nothing newer explains the echo, so the frame was held up on its way to the controller.
		match = slices.IndexFunc(l.flying, func(f flight) bool { return f.Frame == *echo })
	}
	if match < 0 {
		l.writtenOff = max(l.writtenOff-1, 0) // It was not lost after all, so the bus will not discard it.
		return flight{}, false
	}
	for i := 0; i < match; {
		// A controller with several mailboxes keeps the order only of frames with one identifier.
		if earlier := &l.flying[i]; !l.passed(earlier) && earlier.Frame.ID != echo.ID {
			i++
			continue
		}
		l.lose(i)
		l.writtenOff, match = min(l.writtenOff+1, 1<<30), match-1
	}
	f = l.flying[match]
	l.flying = slices.Delete(l.flying, match, match+1)
	return f, true
}

// discard takes the bus's word that its oldest frames will have no echo, and passes each to gone.
func (l *flights) discard(count int, gone func(*wire.Frame)) {
	known := min(max(count, 0), l.writtenOff)
	l.writtenOff -= known
	for range min(count-known, len(l.flying)) {
		gone(&l.flying[0].Frame)
		l.lose(0)
	}
}

func (l *flights) lose(i int) {
	switch f, id := &l.flying[i], l.flying[i].Frame.ID; {
	case f.book != nil:
		f.book.Unconfirmed++
	case i+1 == len(l.flying):
		l.spoilsNext, l.spoiledID = true, id
	case l.flying[i+1].Frame.ID == id:
		l.flying[i+1].spoiled = true
	}
	l.flying = slices.Delete(l.flying, i, i+1)
}
