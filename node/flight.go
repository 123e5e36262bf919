package node

import (
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// flight is a frame that the controller has taken, and whose fate is not yet booked.
type flight struct {
	ec.WireOutgoing
	book     *book // if it ends a message
	launched time.Duration

	// at is the time of its echo if it has landed, and of a later frame's if it is overdue.
	stage stage
	at    time.Duration

	// spoiled is set if the first frame of its message had no echo.
	spoiled bool
}

type stage uint8

const (
	aloft   stage = iota
	overdue       // it is lost, unless the host has swapped its echo with a later one
	landed        // it has its echo, and waits for the earlier frames of its identifier
)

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

// passed reports whether a frame should have crossed the bus before an instant.
func (l *flights) passed(f *flight, at time.Duration) bool {
	if f.stage == overdue {
		return f.at <= at
	}
	return f.launched < l.stops[0] && l.stops[1] <= at
}

// match returns the index of the flight that an echo belongs to, or -1.
func (l *flights) match(at time.Duration, echo *wire.Frame) int {
	best := -1
	for i := range l.flying {
		switch f := &l.flying[i]; {
		case f.stage == landed || f.Frame != *echo:
		case !l.passed(f, at):
			return i
		case best < 0 || f.stage < l.flying[best].stage:
			best = i // If nothing newer explains the echo, the frame or the echo was held up.
		}
	}
	return best
}

// land gives an echo to its flight, and marks those that should have had theirs by then.
func (l *flights) land(at time.Duration, echo *wire.Frame) {
	match := l.match(at, echo)
	if match < 0 {
		l.writtenOff = max(l.writtenOff-1, 0) // It was not lost after all, so the bus will not discard it.
		return
	}
	l.flying[match].stage, l.flying[match].at = landed, at
	for i := range match {
		// A controller with several mailboxes keeps the order only of frames with one identifier.
		if f := &l.flying[i]; f.stage == aloft && (f.Frame.ID == echo.ID || l.passed(f, at)) {
			f.stage, f.at = overdue, at
		}
	}
}

// next removes a flight that has landed, and is the oldest of its identifier.
func (l *flights) next() (f flight, ok bool) {
	for i := range l.flying {
		id := l.flying[i].Frame.ID
		if l.flying[i].stage == landed && !slices.ContainsFunc(l.flying[:i], func(f flight) bool { return f.Frame.ID == id }) {
			f = l.flying[i]
			l.flying = slices.Delete(l.flying, i, i+1)
			return f, true
		}
	}
	return flight{}, false
}

// writeOff gives up the frames that have been overdue for as long as patience, and passes each
// to gone. It returns when the next will have been.
func (l *flights) writeOff(now, patience time.Duration, gone func(*wire.Frame)) time.Duration {
	due := ec.Never
	for i := 0; i < len(l.flying); i++ {
		switch f := &l.flying[i]; {
		case f.stage != overdue:
		case now-f.at < patience:
			due = min(due, f.at+min(patience, ec.Never-max(f.at, 0)))
		default:
			l.lose(i, gone)
			l.writtenOff, i = min(l.writtenOff+1, 1<<30), i-1
		}
	}
	return due
}

// discard takes the bus's word that its oldest frames will have no echo, and passes each to gone.
func (l *flights) discard(count int, gone func(*wire.Frame)) {
	known := min(max(count, 0), l.writtenOff)
	l.writtenOff -= known
	for range count - known {
		i := slices.IndexFunc(l.flying, func(f flight) bool { return f.stage != landed })
		if i < 0 {
			return
		}
		l.lose(i, gone)
	}
}

func (l *flights) lose(i int, gone func(*wire.Frame)) {
	gone(&l.flying[i].Frame)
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
