package summary

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

func TestOutcomeOf(t *testing.T) {
	const ms = time.Millisecond
	one, two := sim.Times{Count: 1, Worst: 20 * ms}, sim.Times{Count: 2, Worst: 20 * ms}
	for _, c := range []struct {
		want   Outcome
		stream sim.Stream
	}{
		{Silent, sim.Stream{Period: ms}},
		{OnTime, sim.Stream{Period: 20 * ms, Offered: 2, Response: two, Covered: one}},
		{Late, sim.Stream{Period: 2 * ms, Offered: 1, Response: one, Covered: one, OverPeriod: 1}},
		{Starved, sim.Stream{Period: ms, Offered: 1, Response: one, Covered: one, OverPeriod: 1}},
		{Starved, sim.Stream{Period: ms, Offered: 1, Pending: 1, OverPeriod: 1, Waiting: 11 * ms, CoveredWaiting: 11 * ms}},
		{Late, sim.Stream{Period: ms, Bound: 21 * ms, Offered: 1, Response: one, Covered: one, OverPeriod: 1}}, // a reserved burst
		{Late, sim.Stream{Period: time.Second, Deadline: 2 * ms, Offered: 1, Response: one, Covered: one, OverDeadline: 1}},
		{OnTime, sim.Stream{Period: ms, Deadline: 30 * ms, Offered: 1, Response: one, Covered: one, OverPeriod: 1}},
		{Background, sim.Stream{Kind: network.Background, Period: ms, Offered: 9, Delivered: 2, Dropped: 7, Response: two, Covered: one}},
		{Starved, sim.Stream{Kind: network.Background, Period: ms, Offered: 1, Pending: 1, Waiting: 11 * ms}},
		{Drops, sim.Stream{Period: ms, Offered: 1, Dropped: 1}},
		{Excess, sim.Stream{Period: ms, Offered: 3, Dropped: 1, Response: two, Covered: sim.Times{Count: 1, Worst: ms}}},
		{OverBound, sim.Stream{Period: ms, Bound: 2 * ms, Offered: 3, Dropped: 1, Response: two, Covered: one, OverBound: 1}},
	} {
		assert.Equal(t, c.want, OutcomeOf(c.stream), "%+v", c.stream)
		assert.NotEmpty(t, c.want.Meaning())
	}
}

func TestNoStreamOfAnOverloadedLoopIsOnTimeOrSilent(t *testing.T) {
	text := "bus: {bitrate: 1M}\nservers:\n"
	for i := range 24 {
		text += fmt.Sprintf("  - {name: s%d, kind: sync, period: 1ms, messages: [{id: %d, size: 6}]}\n", i, 0x100+i)
	}
	n, err := network.Read("loop.yaml", strings.NewReader(text))
	require.NoError(t, err)
	r, err := sim.Run(t.Context(), admission.NewPlan(n), sim.Options{Duration: time.Second})
	require.NoError(t, err)
	for i, s := range Streams(r) {
		want := Drops
		if s.Delivered == 0 {
			want = Starved
		}
		assert.Equal(t, want, OutcomeOf(s), i)
		assert.InDelta(t, 1000, s.Offered, 20)
	}
}
