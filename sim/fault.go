package sim

import (
	"slices"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// faults injects the file's faults.
type faults struct {
	// strikers hit single frames, noises send their own, and outages stop a station.
	strikers, noises, outages []*fault
	faultsDue                 time.Duration
	stranger                  port

	// downNodes marks the nodes with an outage in a native run.
	downNodes []bool
}

type fault struct {
	network.Fault

	// next is the earliest time of its next frame.
	next time.Duration
}

func (w *world) startFaults() {
	w.faultsDue = never
	for _, f := range w.net.Faults {
		list := &w.strikers
		switch f.Kind {
		case network.Noise:
			list, w.faultsDue = &w.noises, 0
		case network.Stall, network.Dead, network.BusOff:
			list, w.faultsDue = &w.outages, 0
		}
		*list = append(*list, &fault{Fault: f})
	}
}

// named returns the station that a fault names. A node goes before a master of the same name.
func (w *world) named(name string) *station {
	switch index := w.net.NodeIndex(name); {
	case w.Native:
		return nil
	case index >= 0:
		return w.nodes[index]
	case name == network.MasterName:
		return w.masters[0]
	case name == network.StandbyName && w.net.Standby:
		return w.masters[1]
	}
	return nil
}

// strike lets the first fault that is due hit the frame that has just begun.
func (w *world) strike(length wire.Span) {
	const shortestErrorFrame = 17
	for _, f := range w.strikers {
		if w.now < f.next || !w.frame.Class.matches(f.Target) || !f.Contains(w.now) || f.Rate > 0 && w.random.Float64() >= f.Rate {
			continue
		}
		if f.Every > 0 {
			f.next = w.now + f.Every
		} else if f.Rate == 0 {
			_, f.next = f.Next(w.now)
		}
		w.frame.Fault = f.Kind
		w.result.Strikes++
		cut := length.Bits() - wire.Intermission // An error in the last bit of the frame doubles it.
		worst := w.random.IntN(2) == 0
		switch f.Kind {
		case network.Omit, network.Swap:
			w.victim = w.named(f.Node)
		case network.Corrupt:
			cut -= 2 // The latest that leaves nobody with the frame.
			if !worst {
				cut = wire.Bits(1 + w.random.IntN(int(cut)))
			}
			fallthrough
		case network.Double:
			w.frame.ErrorAt = w.now + w.net.Rates().Time(length.First(cut))
			signal := shortestErrorFrame + w.random.IntN(int(wire.ErrorFrameLength)-shortestErrorFrame+1)
			if worst {
				signal = int(wire.ErrorFrameLength)
			}
			w.frame.End = w.frame.ErrorAt + w.net.Bitrate.Time(wire.Bits(signal))
		}
		return
	}
}

func (w *world) stepFaults() {
	w.faultsDue = never
	for _, s := range w.all {
		if s.overtaken != nil && s.overtaken.at <= w.now {
			w.letThrough(s)
		} else if s.overtaken != nil {
			w.faultsDue = min(w.faultsDue, s.overtaken.at)
		}
	}
	noisy := false
	for _, f := range w.noises {
		if f.Contains(w.now) {
			_, end := f.Next(w.now)
			noisy, w.faultsDue = true, min(w.faultsDue, end)
		}
		start, _ := f.Next(max(w.now, f.next))
		if max(start, f.next) <= w.now {
			f.next = w.now + f.Every
			if w.stranger.Len() < socketFrames {
				w.enqueue(&w.stranger, &transfer{frame: w.noise(f.Target), class: Noise, ready: w.now})
			}
		}
		w.faultsDue = min(w.faultsDue, max(start, f.next))
	}
	if !noisy {
		w.flush(&w.stranger) // Or what has lost arbitration so far would outlast its fault.
	}
	for _, f := range w.outages {
		edge, end := f.Next(w.now)
		if edge <= w.now {
			edge = end
		}
		w.faultsDue = min(w.faultsDue, edge)
		inForce, s := map[network.FaultKind]bool{}, w.named(f.Node)
		for _, other := range w.outages {
			same := other.Node == f.Node || s != nil && s.mate != nil && w.named(other.Node) == s.mate
			inForce[other.Kind] = inForce[other.Kind] || same && other.Contains(w.now)
		}
		if s != nil {
			s = s.carrier()
			w.setOutage(s, inForce[network.Stall], inForce[network.Dead], inForce[network.BusOff])
			if s.mate != nil {
				w.setOutage(s.mate, inForce[network.Stall], inForce[network.Dead], inForce[network.BusOff])
			}
		} else if node := w.net.NodeIndex(f.Node); node >= 0 {
			if w.downNodes == nil {
				w.downNodes = make([]bool, len(w.net.Nodes))
			}
			w.downNodes[node] = inForce[network.Stall] || inForce[network.Dead] || inForce[network.BusOff]
		} else if server := slices.IndexFunc(w.net.Servers, func(s network.Server) bool { return s.Name == f.Node }); server >= 0 {
			w.deadDevices[server] = inForce[network.Dead]
		}
	}
}

func (w *world) setOutage(s *station, stalled, dead, cutOff bool) {
	if stalled == s.stalled && dead == s.dead && cutOff == s.cutOff {
		return
	}
	switch {
	case dead != s.dead:
		w.restart(s)
	case cutOff != s.cutOff && s.master != nil:
		w.tap(s, CallReset, s.read(w.now), nil)
		s.master.Reset(s.read(w.now))
	case cutOff != s.cutOff:
		s.node.Reset(s.read(w.now))
	}
	s.stalled, s.dead, s.cutOff = stalled, dead, cutOff
	if dead || cutOff {
		w.flush(&s.port)
		s.socket, s.overrun, s.overtaken = ring.Ring[reception]{}, false, nil
	}
	if s.runs() {
		w.catchUp(s)
	}
}

// swap holds a frame back until a station has read the next. If none follows soon, the frame is only late.
func (w *world) swap(s *station, r reception) {
	if s.overtaken != nil {
		s.socket.Push(r)
		w.letThrough(s)
		return
	}
	r.at += w.net.Cycle.Guard + w.net.Cycle.Turnaround + w.net.LongestFrame()
	s.overtaken, w.faultsDue = &r, min(w.faultsDue, r.at)
}

func (w *world) letThrough(s *station) {
	s.overtaken.at = w.now + s.hearing + 1 // The machine runs in between.
	s.socket.Push(*s.overtaken)
	s.overtaken, s.due = nil, min(s.due, s.socket.At(0).at)
	w.wakeBy(s)
}

// restart replaces a station's machine, and counts the messages that die with it.
func (w *world) restart(s *station) {
	if s.master != nil {
		w.bootMaster(s, w.now)
		return
	}
	w.collect(s, func(stream int, _ ec.WireMessage) { w.books[stream].Dropped++ })
	w.killJobs(s)
	w.bootNode(s)
}

// noise returns a random frame on one of the target's identifiers. Half of those that could be
// the protocol's own are well-formed words, so that they get past the first check.
func (w *world) noise(target network.Target) wire.Frame {
	c := w.net.Cycle
	class := Class(w.random.IntN(int(Control) + 1))
	for !class.matches(target) {
		class = (class + 1) % (Control + 1)
	}
	id := c.StopID
	switch node := w.net.Nodes[w.random.IntN(len(w.net.Nodes))]; {
	case class == Data:
		id = w.net.Servers[w.random.IntN(len(w.net.Servers))].Messages[0].ID
	case class == Trigger:
		id = []wire.ID{c.TriggerID, c.StandbyID}[w.random.IntN(2)]
	case class == Control && node.HasControl && w.random.IntN(4) > 0:
		id = node.ControlID
	case class == Control:
		id = wire.IDOf(trigger.Claim(c.TriggerID, w.random.Uint32(), 0))
	}
	if w.random.IntN(2) == 0 && class != Stop {
		return w.words.Frame(trigger.Word(w.random.Uint64()>>11), id)
	}
	if w.net.DataBitrate > 0 && w.random.IntN(2) == 0 {
		f := wire.Frame{ID: id, Flags: wire.FD | wire.BRS, Length: uint8(wire.FieldSize(w.random.IntN(wire.MaxFDSize + 1)))}
		for i := range f.Length {
			f.Data[i] = byte(w.random.Uint32())
		}
		return f
	}
	f := id.Frame()
	f.Length, f.IsRemote = uint8(w.random.IntN(can.MaxDataLength+1)), w.random.IntN(16) == 0
	if !f.IsRemote {
		f.Data.UnpackLittleEndian(w.random.Uint64() & (1<<(8*f.Length) - 1))
	}
	return wire.FromCAN(f)
}
