package ec_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
)

const ms = time.Millisecond

const twoNodes = `
bus: {bitrate: 500k}
cycle: {length: 3ms}
nodes: [{name: a, fallback: hold, cpu: 50%}, {name: b, cpu: 50%}]
servers:
  - {name: one, node: a, period: 10ms, queue: 3, overflow: refuse, messages: [{id: 0x110, size: 8}, {id: 0x100, size: 2}]}
  - {name: two, node: b, period: 20ms, messages: [{id: 0x200, size: 6}]}
`

func planOf(t testing.TB, edits ...string) *admission.Plan {
	t.Helper()
	n, err := network.Read("test.yaml", strings.NewReader(strings.NewReplacer(edits...).Replace(twoNodes)))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

func frame(text string) (f can.Frame) {
	if err := f.UnmarshalString(text); err != nil {
		panic(err)
	}
	return f
}

// rig is a bus like vcan: frames take no time and keep the order in which they were written.
type rig struct {
	t        *testing.T
	now      time.Duration
	stations []*station
	log      []logged

	// copies, if set, says how often a frame reaches the other stations.
	copies func(can.Frame) int
}

type logged struct {
	at time.Duration
	can.Frame
}

type station struct {
	master *ec.Master
	node   *ec.Node
	events []ec.Event
	inbox  []string

	// A dead station does nothing, and a jammed one has a controller that takes no frames.
	dead, jammed bool
}

func (s *station) saw(kind ec.EventKind) (events []ec.Event) {
	for _, e := range s.events {
		if e.Kind == kind {
			events = append(events, e)
		}
	}
	return events
}

func (r *rig) add() *station {
	r.stations = append(r.stations, new(station))
	return r.stations[len(r.stations)-1]
}

func (r *rig) master(p *admission.Plan, standby bool) *station {
	s := r.add()
	s.master = ec.NewMaster(p, ec.MasterOptions{Standby: standby, Seed: uint64(len(r.stations)), Observer: func(e ec.Event) { s.events = append(s.events, e) }}, r.now)
	return s
}

func (r *rig) node(p *admission.Plan, index int) *station {
	s := r.add()
	s.node = ec.NewNode(p, index, ec.NodeOptions{Seed: uint64(len(r.stations)), Observer: func(e ec.Event) { s.events = append(s.events, e) }}, r.now)
	return s
}

// running returns a rig whose master leads and whose two nodes have joined.
func running(t *testing.T, p *admission.Plan) (r *rig, master, a, b *station) {
	r = &rig{t: t}
	master, a, b = r.master(p, false), r.node(p, 0), r.node(p, 1)
	r.run(10 * ms)
	require.Equal(t, ec.Scheduled, a.node.State())
	return r, master, a, b
}

func (r *rig) offer(s *station, frames ...string) {
	for _, text := range frames {
		require.NoError(r.t, s.node.Offer(ec.Message{Frame: frame(text), At: r.now}))
	}
}

func (r *rig) send(from *station, f can.Frame) {
	r.log = append(r.log, logged{r.now, f})
	copies := 1
	if r.copies != nil {
		copies = r.copies(f)
	}
	for _, s := range r.stations {
		if s == from && s.master != nil {
			s.master.Sent(r.now, f)
		}
		for i := 0; i < copies && s != from && !s.dead; i++ {
			if s.master != nil {
				s.master.Received(r.now, f)
			} else if message, ok := s.node.Received(r.now, f); ok {
				s.inbox = append(s.inbox, message.String())
			}
		}
	}
}

// step runs every station once, and returns the next instant with work.
func (r *rig) step() (next time.Duration) {
	next, sent := ec.Never, len(r.log)
	for _, s := range r.stations {
		switch {
		case s.dead:
		case s.master != nil:
			next = min(next, s.master.Step(r.now))
			for f, ok := s.master.Peek(); ok && !s.jammed; f, ok = s.master.Peek() {
				s.master.Pop()
				r.send(s, f)
			}
		default:
			next = min(next, s.node.Step(r.now))
			for o, ok := s.node.Peek(); ok && !s.jammed; o, ok = s.node.Peek() {
				s.node.Pop()
				r.send(s, o.Frame)
			}
		}
	}
	if len(r.log) > sent {
		return r.now
	}
	return next
}

func (r *rig) run(d time.Duration) {
	for end := r.now + d; r.now < end; {
		r.now = min(r.step(), end)
	}
}

// until runs up to the first instant at which done holds.
func (r *rig) until(limit time.Duration, done func() bool) {
	r.t.Helper()
	for end := r.now + limit; !done(); {
		require.Less(r.t, r.now, end, "it did not happen in time")
		r.now = min(r.step(), r.now+ms)
	}
}

func (r *rig) frames(id uint32, since time.Duration) (found []logged) {
	for _, l := range r.log {
		if l.ID == id && l.at >= since {
			found = append(found, l)
		}
	}
	return found
}
