package poll

import (
	"time"

	"github.com/servercan/servercan/bus"
)

// maxAge is the age past which a timestamp is taken for a step of the wall clock.
const maxAge = time.Minute

// Events holds the events that were read from a socket and not yet returned by Receive.
// Their times never go backwards and never lie in the future. No two frames have the same,
// which a master would take for a swap.
type Events struct {
	list []bus.Event
	next int

	floor time.Duration // no later event is older
	now   time.Duration
	wall  int64 // now, in Unix nanoseconds

	order order
}

// ReadClocks must be called after reading from the socket, and before Stamped.
func (q *Events) ReadClocks() {
	const tries, quick = 3, 5 * time.Microsecond
	var before time.Duration
	for range tries {
		before, q.wall, q.now = bus.Now(), time.Now().UnixNano(), bus.Now()
		if q.now-before < quick {
			break
		}
	}
	q.order.watchClock(before, q.wall, q.now)
}

// Stamped converts a wall-clock timestamp in Unix nanoseconds to the clock of [bus.Now].
// Only its age is used, so a step of the wall clock affects only frames that were waiting.
// A timestamp that is absent (0) or cannot be right counts as now.
func (q *Events) Stamped(stamp int64) time.Duration {
	if age := time.Duration(q.wall - stamp); age > 0 && age < maxAge {
		return q.now - age
	}
	return q.now
}

// Push adds an event.
func (q *Events) Push(e bus.Event) {
	switch e.Kind {
	case bus.Received, bus.Sent:
		q.floor += 2 // An overtaken frame fits in between.
	case bus.LinkUp:
		q.order.doubt(e.At)
	}
	q.floor = max(q.floor, e.At)
	e.At = q.floor
	q.list = append(q.list, e)
}

// PushFrame adds a frame, with the At and Overtaken that the kernel's timestamp gives it.
func (q *Events) PushFrame(e bus.Event, stamp int64) {
	e.At = q.Stamped(stamp)
	q.Push(e)
	if e.At != q.now {
		q.list[len(q.list)-1].Overtaken = q.floor - q.order.place(stamp, q.floor)
	}
}

// Pop removes the oldest event.
func (q *Events) Pop() (bus.Event, bool) {
	if len(q.list) == 0 {
		return bus.Event{}, false
	}
	e := q.list[q.next]
	q.next++
	if q.next == len(q.list) {
		q.list, q.next = q.list[:0], 0
	}
	return e, true
}
