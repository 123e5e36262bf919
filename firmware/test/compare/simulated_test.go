package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const (
	simulated = 4 * time.Second
	roomy     = 1000 // frames that a controller takes, if it is not to be in the way
)

// event is a frame from the bus or a message from the application.
type event struct {
	at      time.Duration
	frame   wire.Frame
	offered bool
}

// faults returns the file's lines for some random faults, and for the loss of both masters.
func faults(d dice) string {
	var out strings.Builder
	span := func() string {
		from := d.IntN(int(simulated.Milliseconds()))
		return fmt.Sprintf("from: %dms, until: %dms", from, from+1+d.IntN(700))
	}
	both := span()
	fmt.Fprintf(&out, "faults:\n  - {kind: dead, node: master, %s}\n  - {kind: dead, node: standby, %s}\n", both, both)
	for range 6 {
		target := pick(d, "any", "trigger", "stop", "data", "control")
		switch kind := pick(d, "corrupt", "double", "lose", "stall", "dead", "bus_off", "noise"); kind {
		case "stall", "dead", "bus_off":
			fmt.Fprintf(&out, "  - {kind: %s, node: %s, %s, active: %dms, rest: %dms}\n",
				kind, pick(d, "master", "master", "standby", "a", "b"), span(), 1+d.IntN(100), 1+d.IntN(100))
		case "noise":
			fmt.Fprintf(&out, "  - {kind: noise, target: %s, every: 5ms, %s}\n", target, span())
		default:
			fmt.Fprintf(&out, "  - {kind: %s, target: %s, rate: %s, %s}\n", kind, target, pick(d, "2%", "30%"), span())
		}
	}
	return out.String()
}

// simulate returns what the node sees in a run of a network file.
func (s subject) simulate(t *testing.T, text string, seed uint64) (events []event) {
	own := func(f wire.Frame) bool {
		route := s.plan.RouteFrom(s.node(), f.ID)
		return route.Use == admission.Scheduled && s.plan.Network.Servers[route.Index].Node == s.node()
	}
	_, err := sim.Run(t.Context(), load(t, text), sim.Options{
		Duration: simulated, Seed: seed,
		OnFrame: func(f sim.Frame) {
			if f.Received() && (!own(f.Wire) || f.Class == sim.Noise) {
				events = append(events, event{f.End, f.Wire, false})
			}
		},
		OnOffer: func(d sim.Delivery) {
			if own(d.Wire) {
				events = append(events, event{d.Arrival, d.Wire, true})
			}
		},
	})
	require.NoError(t, err)
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	return events
}

// replay passes the events to both nodes. A rough run adds the node's own troubles: it is held
// up, its controller is full, it overruns, and it loses its link.
func (p *nodePair) replay(d dice, events []event, rough bool) {
	start := p.now
	var wake, heldUntil time.Duration
	for _, e := range events {
		at := start + e.at.Truncate(time.Microsecond)
		for wake <= at && p.now >= heldUntil {
			p.now = max(p.now, (wake + time.Microsecond - 1).Truncate(time.Microsecond))
			wake = max(p.poll(roomy), p.now+time.Microsecond)
		}
		if at < p.now {
			continue // The link was down.
		}
		p.now = at
		room := roomy
		if rough {
			room = pick(d, roomy, 0, 0, 1, 1, 3)
			switch d.IntN(500) {
			case 0:
				p.cut(d.time(3 * p.silence()))
			case 1, 2:
				heldUntil = p.now + d.time(3*p.silence())
			case 3, 4:
				p.missed()
				continue
			}
		}
		if e.offered {
			p.offer(e.frame)
		} else {
			p.receive(e.frame)
		}
		if p.now >= heldUntil {
			wake = p.poll(room)
		}
	}
}

// time returns whole microseconds up to most.
func (d dice) time(most time.Duration) time.Duration {
	return time.Duration(d.Int64N(most.Microseconds()+1)) * time.Microsecond
}

// strangers returns network files with other digests: one with another server, and one whose
// masters use other identifiers.
func (s subject) strangers() []string {
	return []string{
		strings.Replace(s.text, "servers:\n", "servers:\n  - {name: more, node: a, period: 1s, messages: [{id: 0x650}]}\n", 1),
		strings.Replace(s.text, fmt.Sprintf("trigger_id: 0x%s", s.plan.Network.Cycle.TriggerID), "trigger_id: 0x020", 1),
	}
}
