package tbs_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
)

const ms = time.Millisecond

func ExampleBandwidth() {
	// 5 % of the bus for messages of at most 250 µs.
	rule := tbs.Bandwidth(250*time.Microsecond, 5*time.Millisecond)
	fmt.Println("a message 100µs shorter gives back", rule.Refund(100*time.Microsecond))
	// Output: a message 100µs shorter gives back 2ms
}

// Equation 9.2 is d = max(now + T, d), and equation 9.3 is d += T.
func TestThesisEquations(t *testing.T) {
	rule := tbs.Periodic(10 * ms)
	s := rule.Wake(servers.State{}, 0)
	s = rule.Use(rule.Use(s))
	assert.Equal(t, 30*ms, s.Deadline)
	assert.Equal(t, 30*ms, rule.Wake(s, 15*ms).Deadline)
	assert.Equal(t, 35*ms, rule.Wake(s, 25*ms).Deadline)
	assert.Zero(t, rule.Refund(ms), "a short message still takes the period's grant")
}

// Equation 9.1 is d = max(r, d) + C/U. Here the clock is that d of the last message.
func TestBandwidthChargesByLength(t *testing.T) {
	const slot, share = 200 * time.Microsecond, 0.05
	rule := tbs.Bandwidth(slot, 4*ms)
	s, want := rule.Wake(servers.State{}, 7*ms), 7*ms
	for _, length := range []time.Duration{200, 100, 150, 94} {
		length *= time.Microsecond
		s = rule.Use(s)
		s.Clock -= rule.Refund(slot - length)
		want += time.Duration(float64(length) / share)
		assert.InDelta(t, want, s.Clock, 4)
		assert.GreaterOrEqual(t, s.Deadline, s.Clock+rule.Step())
	}
}
