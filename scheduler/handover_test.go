package scheduler_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
)

func TestHandoverToAShorterHoldoff(t *testing.T) {
	const ms = time.Millisecond
	server := scheduler.Server{Rule: tbs.Periodic(100 * ms), Slot: ms, Holdoff: 50 * ms, MaxGrants: 4}
	s := scheduler.New(scheduler.Holdoff, 2, 4)
	for i := range 2 {
		s.Set(i, server, 0)
		s.Settle(i, scheduler.Usage{Granted: 1}, 0, ms)
	}

	// Both were polled at 0, and the next schedule would have released the second at 10 ms.
	s.Toward([]time.Duration{50 * ms, 10 * ms})
	assert.True(t, s.CaughtUp(10*ms, true))
	assert.False(t, s.CaughtUp(20*ms, true))
	assert.Equal(t, []int{1}, s.Plan(20*ms, 4*ms).Grants, "spare room goes to it alone")
	s.Settle(1, scheduler.Usage{Granted: 1}, 20*ms, 21*ms)
	assert.True(t, s.CaughtUp(20*ms, true))
	assert.False(t, s.CaughtUp(31*ms, false))

	next := scheduler.New(scheduler.Holdoff, 2, 4)
	next.Set(1, server, 21*ms)
	next.Inherit(1, s, 0, ms)
	assert.Equal(t, servers.State{Clock: -ms, Deadline: 99 * ms}, next.State(1))
	server.Rule = tbs.Within(15*ms, 0, 100*ms)
	next.Set(0, server, 21*ms)
	next.Inherit(0, s, 1, 0)
	assert.Equal(t, servers.State{Clock: 20 * ms, Deadline: 35 * ms}, next.State(0))
}
