// Package servers is the interface between the scheduler and the deadline rules of
// N-Servers. Packages tbs and cbs implement it.
//
// Instants are durations since an origin that the caller chooses.
package servers

import "time"

// State is all that the master knows of a server.
type State struct {
	// Clock is the instant up to which the server has spent its share of the bus.
	Clock time.Duration

	// Deadline is that of the server's next grant. It is at least one [Rule.Step] after Clock,
	// unless the rule was given a shorter relative deadline.
	Deadline time.Duration
}

// Rule assigns deadlines to the grants of one server. It holds no state of its own.
type Rule interface {
	// Step is how far a used grant advances the clock, before any refund.
	Step() time.Duration

	// Use returns the state after a used grant. It never makes the deadline earlier.
	Use(s State) State

	// Refund is how far the clock goes back when a message leaves the given bus time of its
	// slot unused.
	Refund(unused time.Duration) time.Duration

	// Wake returns the state after the server was found empty at now, on the guess that a
	// message arrives right after.
	Wake(s State, now time.Duration) State

	// Interval is the time between messages that the server is sure to sustain.
	Interval() time.Duration

	// Delay is the longest time from a message's arrival to the deadline of its grant, if
	// messages come at most burst at once and otherwise one in each Interval.
	Delay(burst int) time.Duration
}
