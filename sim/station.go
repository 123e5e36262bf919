package sim

import (
	"slices"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// socketFrames is how many frames wait for a stalled station before the rest are lost.
const socketFrames = 256

// stations are the attachments that run a state machine.
type stations struct {
	masters, nodes, all []*station
	leader              *station

	// stationsDue is no later than any station's due, and nodesDue than any node's.
	stationsDue, nodesDue time.Duration

	// allHearData is false when no node could make use of a data frame, which saves the time.
	allHearData bool
}

// station is a master or a node with its controller.
type station struct {
	port
	index   int
	master  *ec.Master
	node    *ec.Node
	latency time.Duration
	due     time.Duration

	// The faults in force.
	stalled, dead, cutOff bool

	socket  []reception
	overrun bool
}

type reception struct {
	at    time.Duration
	frame can.Frame
	own   bool
}

func (s *station) isMaster() bool { return s != nil && s.master != nil }

func (s *station) runs() bool { return !s.stalled && !s.dead && !s.cutOff }

// startStations powers everything up. The first master has won its claim when time begins.
func (w *world) startStations() {
	w.stationsDue, w.nodesDue = never, never
	if w.Native {
		return
	}
	add := func(list *[]*station, latency time.Duration) *station {
		s := &station{index: len(*list), latency: latency}
		s.station, *list = s, append(*list, s)
		return s
	}
	w.bootMaster(add(&w.masters, w.net.Cycle.Turnaround), -w.plan.Silence)
	if w.net.Standby {
		w.bootMaster(add(&w.masters, w.net.Cycle.Turnaround), 0)
	}
	for _, node := range w.net.Nodes {
		w.bootNode(add(&w.nodes, node.Latency))
	}
	w.all = slices.Concat(w.masters, w.nodes)
	w.allHearData = w.OnReceive != nil || len(w.net.Faults) > 0 || len(w.net.Applications) > 0

	first := w.masters[0]
	first.master.Step(0)
	claim, _ := first.master.Peek()
	first.master.Pop()
	w.broadcast(&Frame{Frame: claim, Class: Control}, first, true)
	w.result.Takeovers = 0
}

func (w *world) bootMaster(s *station, now time.Duration) {
	s.master = ec.NewMaster(w.plan, ec.MasterOptions{Standby: s.index > 0, WatchLag: true, Seed: w.random.Uint64(), Observer: func(e ec.Event) {
		if w.OnEvent != nil {
			w.OnEvent([]string{network.MasterName, network.StandbyName}[s.index], w.now, e)
		}
		if e.Kind == ec.Leads {
			w.leader = s
			w.result.Takeovers++
		}
	}}, now)
}

func (w *world) bootNode(s *station) {
	s.node = ec.NewNode(w.plan, s.index, ec.NodeOptions{WatchLag: true, Seed: w.random.Uint64(), Observer: func(e ec.Event) {
		if w.OnEvent != nil {
			w.OnEvent(w.net.Nodes[s.index].Name, w.now, e)
		}
		if e.Lease != nil || e.Kind == ec.LeaseDenied {
			w.news, w.applicationsDue = append(w.news, leaseNews{s, e}), w.now
		}
	}}, w.now)
}

// broadcast hands a frame to the stations, and to its sender too if echo is set.
func (w *world) broadcast(f *Frame, sender *station, echo bool) {
	listeners := w.all
	if (f.Class == Data || f.Class == Legacy) && !w.allHearData {
		listeners = w.masters
	}
	for _, s := range listeners {
		r := reception{w.now, f.Frame, s == sender}
		switch {
		case s.dead || s.cutOff || r.own && !echo || f.Fault == network.Omit && s == w.victim:
		case s.stalled && len(s.socket) == socketFrames:
			s.overrun = true
		case s.stalled:
			s.socket = append(s.socket, r)
		default:
			w.hear(s, r)
			// A node that is stepped long after its last frame takes itself for held up. Only a
			// fault can make that frame a data frame.
			if s.master != nil || f.Class != Data && f.Class != Legacy || len(w.net.Faults) > 0 {
				w.run(s)
			}
		}
	}
	if f.Class == Trigger && len(w.lurkers) > 0 {
		w.ambush(f.Frame)
	}
}

func (w *world) hear(s *station, r reception) {
	switch {
	case s.master != nil && r.own:
		s.master.Sent(r.at, r.frame)
	case s.master != nil:
		s.master.Received(r.at, r.frame)
	case !r.own:
		if message, ok := s.node.Received(r.at, r.frame); ok && w.OnReceive != nil {
			w.OnReceive(s.index, w.now, message)
		}
	}
}

// run steps a station's machine and moves its frames to its controller.
func (w *world) run(s *station) {
	if s.master != nil {
		s.due = s.master.Step(w.now)
		for f, ok := s.master.Peek(); ok; f, ok = s.master.Peek() {
			s.master.Pop()
			w.enqueue(&s.port, w.masterTransfer(s, f))
		}
	} else {
		s.due = s.node.Step(w.now)
		for o, ok := s.node.Peek(); ok; o, ok = s.node.Peek() {
			s.node.Pop()
			w.enqueue(&s.port, w.nodeTransfer(s, &o))
		}
		w.nodesDue = min(w.nodesDue, s.due)
	}
	w.stationsDue = min(w.stationsDue, s.due)
}

func (w *world) masterTransfer(s *station, f can.Frame) transfer {
	t := transfer{frame: f, class: Control, ready: w.now + s.latency}
	switch w.plan.Route(wire.IDOf(f)).Use {
	case admission.Stop:
		t.class, t.ready = Stop, w.now
	case admission.Trigger:
		if word, _ := trigger.ReadWord(w.net.Cycle.Codec, f); !word.IsControl() {
			t.class, t.opens = Trigger, word.IsFirst()
		}
	}
	return t
}

func (w *world) nodeTransfer(s *station, o *ec.Outgoing) transfer {
	t := transfer{frame: o.Frame, ready: w.now + s.latency, ends: o.Ends, stream: o.Place, message: o.Message}
	t.leased = o.Place >= len(w.net.Servers)
	if o.Ends {
		return t
	}
	t.first = w.plan.Route(wire.IDOf(o.Frame)).Use != admission.Control
	if !t.first {
		t.class = Control
	}
	return t
}

// stepStations runs those whose time has come. Nodes put their timeouts off with every cycle,
// so they are looked at only when the earliest that any of them ever named is reached.
func (w *world) stepStations() {
	step := func(list []*station) (due time.Duration) {
		due = never
		for _, s := range list {
			if !s.runs() {
				continue
			}
			if s.due <= w.now {
				w.run(s)
			}
			due = min(due, s.due)
		}
		return due
	}
	if w.nodesDue <= w.now {
		w.nodesDue = step(w.nodes)
	}
	w.stationsDue = min(step(w.masters), w.nodesDue)
}

func (w *world) closeStations() {
	if w.leader != nil {
		w.result.Master = w.leader.master.Stats()
	}
	for _, s := range w.nodes {
		w.result.Nodes = append(w.result.Nodes, s.node.Stats())
	}
}
