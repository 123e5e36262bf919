package poll

import (
	"time"

	"github.com/servercan/servercan/bus"
)

// maxAge is the age past which a timestamp is taken for a step of the wall clock.
const maxAge = time.Minute

// Events holds the events that were read from a socket and not yet returned by Receive.
// Their times never go backwards and never lie in the future.
type Events struct {
	list []bus.Event
	next int

	floor time.Duration // no later event is older
	now   time.Duration
	wall  int64 // now, in Unix nanoseconds
}

// ReadClocks must be called after reading from the socket, and before Stamped.
func (q *Events) ReadClocks() { q.wall, q.now = time.Now().UnixNano(), bus.Now() }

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
	q.floor = max(q.floor, e.At)
	e.At = q.floor
	q.list = append(q.list, e)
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
