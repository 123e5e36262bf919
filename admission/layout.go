package admission

import (
	"math"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// usualHoldoff is a layout's hold-off where nothing calls for another.
const usualHoldoff = 0.8

// layout is one way to lay out a network's cycle.
type layout struct {
	*model

	length time.Duration
	frames int

	// guard is the one that length allows for.
	guard time.Duration

	// holdoff is the longest hold-off as a fraction of a relative deadline. A longer one costs
	// fewer polls, but leaves a grant less time before its deadline.
	holdoff float64

	// halvings is how often the relative deadlines on hosts with stalls are halved.
	halvings int

	stalls

	// served holds the polled servers, with those of leases.
	served []reserved

	// The rest follows from the above: see [layout.divide].

	// room is for the polled servers. A cycle that inherits all that an empty one left has
	// longestRoom, as far as its trigger could grant it.
	room, longestRoom time.Duration

	// gapWait is how long the master waits for a frame that may follow a gap (W).
	gapWait time.Duration

	// overlapsStop is the part of the master's answer that passes before the last message of a full cycle ends.
	overlapsStop time.Duration

	pattern *pattern

	// waits holds the bound of each outsider, or 0 if it has none. It is nil until they are needed.
	waits []time.Duration

	// holds says how long each outsider can have waited before its host's stall. It is nil if none can.
	holds []time.Duration
}

// overhead returns what the protocol takes of a cycle, leaving aside the wait for errors.
func (m *model) overhead(frames int, guard time.Duration) time.Duration {
	return m.net.Overhead(frames) - m.net.Cycle.Guard + guard + m.leastGapWait() + m.replyWait()
}

func (m *model) leastGapWait() time.Duration {
	if m.gap == 0 {
		return 0
	}
	return m.gap + m.net.LongestFrame() + masterLatency(m.net)
}

// divide shares out the cycle's length.
func (l *layout) divide() {
	n := l.net
	l.gapWait, l.room = l.leastGapWait(), l.length-l.overhead(l.frames, l.guard)
	l.setLongestRoom()
	if l.gap > 0 && n.Errors.Interval > 0 {
		// The master does not see errors, so it waits for as many as a cycle can have.
		errors := errorSources(n, 0)[0]
		span := l.patience(l.length + l.longestRoom - l.room)
		wait := time.Duration(errors.Within(span)) * errors.Cost
		l.gapWait, l.room = l.gapWait+wait, l.room-wait
		l.setLongestRoom()
	}
	free := l.room
	if l.pattern != nil {
		share, _ := analysis.Load(l.outside(0)...)
		// This much is kept free in each cycle, to make up for outside traffic.
		catchUp := time.Duration(math.Ceil(min(share, 1)*float64(l.length))) + idleBlocking(n)
		l.room -= l.pattern.load + catchUp
		free = l.room + l.pattern.load
	}
	// Even an empty cycle must fit with all its overhead.
	if free >= 0 {
		var all time.Duration
		all, l.overlapsStop = l.overlap()
		l.room += all
	}
	l.setLongestRoom()
}

func (l *layout) setLongestRoom() {
	l.longestRoom = l.room
	if l.net.Cycle.Mode == network.Carry {
		grantable := time.Duration(l.capacity(l.frames)) * l.unit
		l.longestRoom = max(l.room, min(2*l.room, grantable))
	}
}

// longest returns the length of the longest cycle with the layout's guard and no outside traffic.
func (l *layout) longest() time.Duration {
	return l.length + l.longestRoom - l.room + idleBlocking(l.net)
}

// afterMessages returns the part of the longest cycle that comes after its last message (S).
func (l *layout) afterMessages() time.Duration {
	return l.net.StopTime() + l.gapWait + max(0, l.net.Master.Latency-l.overlapsStop)
}

// granted returns the most time that the messages of one cycle take.
func (l *layout) granted() time.Duration {
	if l.pattern == nil {
		return max(l.longestRoom, 0)
	}
	return max(l.room, 0) + l.pattern.load
}

// patience returns how long a cycle of some length can take with the longest guard and outside traffic.
func (l *layout) patience(length time.Duration) time.Duration {
	const hopeless = 100 // cycles, where outside traffic can take the whole bus
	length += l.net.Cycle.Guard - l.guard
	patience, ok := analysis.Stretch(length, l.outside(l.sinceStop()))
	if !ok {
		return hopeless * length
	}
	return patience
}

// sinceStop returns the longest time from the start of STOP to the next cycle, in which outside
// traffic can pile up.
func (l *layout) sinceStop() time.Duration {
	if l.net.Cycle.Mode == network.Fixed {
		return l.longest()
	}
	return l.net.StopTime()
}

// listable returns how many grants a trigger is sure to list beside the standing ones, if one
// of them is for the given bus place.
func (l *layout) listable(place int) int {
	most := trigger.Capacity(l.frames, max(place, l.highestServer()))
	if l.pattern != nil {
		most -= l.pattern.count
	}
	return most
}

// maxGrants returns the most grants, standing ones aside, in a cycle that grants the given bus place.
func (l *layout) maxGrants(place int) int {
	shortest := l.net.Rates().ShortestTime()
	return max(0, min(l.listable(place), int(l.granted()/shortest)))
}

// shortfall returns the share of the cycle that is missing for the longest message and the
// standing grants, or 0.
func (l *layout) shortfall() float64 {
	missing := float64(max(0, l.needed-l.room)) / float64(l.length)
	if l.listable(0) < 0 || l.listable(0) == 0 && l.needed > 0 {
		missing += float64(l.net.TriggerTime()) / float64(l.length)
	}
	return missing
}

// outcome is the analysis of some servers in one layout.
type outcome struct {
	layout
	cycles   analysis.Cycles
	reserved []reserved
	terms    []terms
	services []analysis.Service
	load     float64

	// hopeless is set if a host stalls too often for any share to make up for it.
	hopeless bool
}

// evaluate analyses the servers on the layout's terms.
func (l layout) evaluate(all []reserved) outcome {
	n := l.net
	l.served = all
	o := outcome{layout: l, reserved: all, terms: make([]terms, len(all))}
	reservations := make([]analysis.Reservation, len(all))
	highest := 0
	for i := range all {
		t, ok := l.terms(&all[i])
		o.terms[i], reservations[i], o.hopeless = t, t.Reservation, o.hopeless || !ok
		highest = max(highest, l.seating.busPlace(all[i].place))
	}
	o.cycles = analysis.Cycles{
		Room: max(l.room, l.needed, 1), Overhead: l.longest() - l.longestRoom, Longest: l.longest(),
		Stop:       l.afterMessages(),
		Trigger:    time.Duration(l.frames)*n.BareTriggerTime() - n.Bitrate.Time(wire.Intermission+1),
		ExtraGuard: n.Cycle.Guard - l.guard, MaxGrants: max(1, l.maxGrants(highest)),
		Outside: l.outside(l.sinceStop()),
	}
	if n.Cycle.Mode == network.Fixed {
		o.cycles.FixedHoldoff = l.holdoff
	}
	o.services, o.load = o.cycles.Serve(reservations)
	switch {
	case l.shortfall() > 0:
		o.load = max(o.load, 1) + l.shortfall()
	case o.hopeless || len(all) > 0 && l.maxGrants(highest) < 1:
		o.load = math.Inf(1)
	case len(all) == 0 && o.load >= 1:
		o.load = math.Nextafter(o.load, math.Inf(1))
	}
	return o
}

// bounded reports whether the latenesses hold. They rest on the waits of express servers that STOP can pass.
func (o *outcome) bounded() bool {
	for i, wait := range o.waits {
		if s := &o.outsiders[i]; wait == 0 && (s.gap > 0 || s.waitsTwice || s.behindStop) {
			return false
		}
	}
	return o.load <= 1 && o.claimsBounds
}

// proved returns the least bound that is proved for a server.
func (o *outcome) proved(i int) time.Duration { return o.terms[i].delay + o.services[i].Proved }

// promise returns the lateness that a server is promised. It is more than is proved, so that
// leases can join, unless there can be none or the server's deadline forbids it.
func (o *outcome) promise(i int) time.Duration {
	r, s := &o.reserved[i], o.services[i]
	if !o.takesRequests() {
		return s.Proved
	}
	lateness := s.Lateness
	if r.deadline > 0 && o.proved(i) <= r.deadline {
		lateness = min(lateness, r.deadline-o.terms[i].delay)
	}
	return max(min(lateness, o.mostLateness(r.node)), s.Proved)
}

func (l *layout) takesRequests() bool {
	n := l.net
	return n.Reservations > 0 && l.claimsBounds && l.room >= n.TriggerTime()+n.Bitrate.Time(4)+max(l.gap, n.Master.Gap) &&
		l.listable(l.seating.busPlace(controlPlace(n, len(n.Nodes)-1))) > 0
}

// shares returns the values of [Plan.Utilization], [Plan.Capacity] and [Plan.Outside].
func (o *outcome) shares() (utilization, capacity, outside float64) {
	var polled, unpolled float64
	for i := range o.reserved {
		polled += o.reserved[i].share()
	}
	for i := range o.net.Servers {
		if s := &o.net.Servers[i]; s.Kind.Limited() || s.Kind.Ticked() {
			unpolled += unpolledShare(o.net, s)
		}
	}
	taken, _ := analysis.Load(o.cycles.Outside...)
	switch {
	case o.shortfall() > 0:
		capacity = min(polled+unpolled-o.shortfall(), unpolled+max(0, float64(o.room)/float64(o.length)))
	case taken >= 1:
		capacity = unpolled - (taken - 1) - 1e-9
	case polled == 0:
		capacity = unpolled + (1-taken)*float64(o.room)/float64(o.length)
	default:
		capacity = unpolled + polled*(1-taken)/(o.load-taken)
	}
	outside, _ = analysis.Load(o.foreign(0)...)
	return polled + unpolled, max(0, capacity), outside
}

func unpolledShare(n *network.Network, s *network.Server) float64 {
	return float64(n.BusTime(s)) / float64(s.Period)
}
