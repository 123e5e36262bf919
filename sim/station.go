package sim

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// socketFrames is how many frames wait for a stalled station before the rest are lost.
const socketFrames = 256

// stations are the attachments that run a state machine.
type stations struct {
	masters, nodes, all []*station
	leader              *station

	// listeners is scratch space for [world.broadcast].
	listeners []*station

	// stationsDue is no later than any station's due, and nodesDue than any node's.
	stationsDue, nodesDue time.Duration

	// allHearData is false when no node could make use of a data frame, which saves the time.
	allHearData bool

	resting
}

// station is a master or a node with its controller.
type station struct {
	port
	host
	controller
	disk
	index int

	// mate is the node that carries this master, or the master that this node carries. They share the node's host and port.
	mate *station

	master *ec.Master
	node   *ec.Node
	due    time.Duration

	// The faults in force.
	stalled, dead, cutOff bool

	// paused is set during a stall of its host.
	paused bool

	// rests is set while the witness hears for it.
	rests bool

	// socket holds the frames that it has yet to read.
	socket  ring.Ring[reception]
	overrun bool

	// overtaken is a frame that the next will pass, if it comes by its at.
	overtaken *reception
}

// reception is a frame with its timestamp. The machine can have it from at on.
type reception struct {
	at, stamp time.Duration
	frame     wire.Frame
	own       bool
}

func (s *station) isMaster() bool { return s != nil && s.master != nil }

// carrier returns the station whose host and port this one has.
func (s *station) carrier() *station {
	if s.master != nil && s.mate != nil {
		return s.mate
	}
	return s
}

func (s *station) runs() bool { return !s.stalled && !s.paused && !s.dead && !s.cutOff }

// startStations powers everything up. The first master has won its claim when time begins.
func (w *world) startStations() {
	w.stationsDue, w.nodesDue, w.witnessDue = never, never, never
	if w.Native {
		return
	}
	add := func(list *[]*station, h host) *station {
		s := &station{index: len(*list), host: h, controller: controller{depth: -1}}
		s.station, *list = s, append(*list, s)
		return s
	}
	boot := func(described network.Host) *station {
		s, at := add(&w.masters, w.masterHost(described, len(w.masters) > 0)), time.Duration(0)
		if s.index == 0 {
			at = -w.first.Silence - max(w.Margin, 0)
		}
		w.bootMaster(s, at)
		return s
	}
	if !w.net.MasterOnNodes && !w.net.NoMaster {
		boot(w.net.Master)
	}
	if w.net.Standby {
		boot(w.net.Master)
	}
	for i, node := range w.net.Nodes {
		s := add(&w.nodes, w.nodeHost(i))
		s.byPriority = node.Controller == network.Priority
		if node.Master {
			s.mate, s.depth = boot(node.Host()), 0
			s.mate.mate, s.clock, s.Stall = s, s.mate.clock, s.mate.Stall
		}
		w.bootNode(s)
	}
	// A node acts before the master that it carries, also at one instant.
	carried := slices.IndexFunc(w.masters, func(s *station) bool { return s.mate != nil })
	if carried < 0 {
		carried = len(w.masters)
	}
	w.all = slices.Concat(w.masters[:carried], w.nodes, w.masters[carried:])
	w.allHearData = w.OnReceiveWire != nil || len(w.net.Faults) > 0 || len(w.net.Applications) > 0
	w.startResting()

	if w.net.NoMaster {
		return
	}
	first := w.masters[0]
	w.tap(first, CallStep, 0, nil)
	first.master.Step(0)
	claim := *first.master.PeekWire()
	first.master.Pop()
	w.broadcast(&Frame{Wire: claim, Class: Control}, first, true)
	w.hear(first, 0, &claim, true) // A master that hears late has won all the same.
	w.result.Takeovers = 0
}

func (w *world) bootMaster(s *station, now time.Duration) {
	seed := w.random.Uint64()
	if w.OnMasterCall != nil {
		w.OnMasterCall(MasterCall{Master: s.index, Kind: CallStart, At: s.read(now), Seed: seed})
	}
	s.master = ec.NewMaster(w.masterPlan(s), ec.MasterOptions{Standby: s.index > 0, Margin: w.Margin, WatchLag: true, Monitor: w.Monitor, Seed: seed, Observer: func(e ec.Event) {
		if w.OnEvent != nil {
			w.OnEvent([]string{network.MasterName, network.StandbyName}[min(s.index, 1)], w.now, e)
		}
		w.hearOfFiles(s, e)
		if e.Kind == ec.Leads {
			w.leader = s
			w.result.Takeovers++
		}
	}}, s.read(now))
}

func (w *world) bootNode(s *station) {
	plan, index := w.nodePlan(s)
	s.node = ec.NewNode(plan, index, ec.NodeOptions{Ticks: w.listener(s), Margin: w.Margin, WatchLag: true, Seed: w.random.Uint64(), Observer: func(e ec.Event) {
		if w.OnEvent != nil {
			w.OnEvent(w.net.Nodes[s.index].Name, w.now, e)
		}
		w.hearOfFiles(s, e)
		if e.Lease != nil || e.Kind == ec.LeaseDenied {
			w.news, w.applicationsDue = append(w.news, leaseNews{s, e}), w.now
		}
	}}, s.read(w.now))
	s.node.DecodeWith(w.nodes[0].node)
}

// broadcast hands a frame to the stations, and to its sender too if echo is set.
func (w *world) broadcast(f *Frame, sender *station, echo bool) {
	if f.Class == Trigger && (w.lurkers != nil || w.plan.Standing != nil) {
		w.spyOn(f)
	}
	listeners := w.all
	if (f.Class == Data || f.Class == Legacy) && !w.allHearData {
		listeners = w.masters
		if sender != nil && sender.byPriority {
			w.listeners = append(append(w.listeners[:0], w.masters...), sender)
			listeners = w.listeners
		}
	} else if w.witness != nil {
		listeners = w.rouseFor(f, sender)
		defer w.letRest(f)
	}
	for _, s := range listeners {
		at, stamp, own := w.now+s.hearing, w.now, s == sender || s == w.twin
		if s.master != nil {
			stamp = at // A master that has no timestamps of its controller's is worse off.
		}
		if w.now >= s.stallFrom && s.runs() && (s.master != nil || f.Class == Trigger) && s.hasWork() {
			w.mayStall(s, beforeHearing)
		}
		switch {
		case s.dead || s.cutOff || own && !echo || f.Fault == network.Omit && s == w.victim:
		case s.overtaken != nil || f.Fault == network.Swap && s == w.victim:
			w.swap(s, reception{at, stamp, f.Wire, own})
		case !s.runs() && s.socket.Len() >= w.socketSize(s):
			s.overrun = true
		case !s.runs():
			s.socket.Push(reception{at, stamp, f.Wire, own})
		case s.hearing > 0 || s.socket.Len() > 0:
			s.socket.Push(reception{at, stamp, f.Wire, own})
			s.due = min(s.due, at)
			w.wakeBy(s)
		default:
			w.hear(s, at, &f.Wire, own)
			// A node that is stepped long after its last frame takes itself for held up. Only a
			// fault can make that frame a data frame.
			if s.master != nil || f.Class != Data && f.Class != Legacy || len(w.net.Faults) > 0 || own && s.byPriority {
				w.run(s)
			}
		}
	}
}

func (w *world) hear(s *station, at time.Duration, f *wire.Frame, own bool) {
	at = s.read(at)
	switch {
	case s.master != nil && own:
		w.tap(s, CallSent, at, f)
		s.master.SentWire(at, f)
	case s.master != nil:
		w.tap(s, CallReceived, at, f)
		s.master.ReceivedWire(at, f)
	case own:
		s.node.SentWire(f)
	default:
		if message := s.node.ReceivedWire(at, f); message != nil && w.OnReceiveWire != nil {
			w.OnReceiveWire(s.index, w.now, *message)
		}
	}
}

// run steps a station's machine and moves its frames to its controller. The frames of one step
// reach it together.
func (w *world) run(s *station) {
	out := &s.carrier().port
	queued := out.Len()
	if s.master != nil {
		w.tap(s, CallStep, s.read(w.now), nil)
		s.due = s.when(s.master.Step(s.read(w.now)))
		if f := s.master.PeekWire(); f != nil {
			triggerDelay, stopDelay := w.masterDelays(s)
			for ; f != nil; f = s.master.PeekWire() {
				s.master.Pop()
				t := w.masterTransfer(f, triggerDelay, stopDelay)
				t.master = s
				if s.mate != nil {
					w.hurry(s.mate, t.ready)
				}
				w.enqueue(out, t)
			}
		}
	} else {
		s.due = s.when(s.node.Step(s.read(w.now)))
		w.fill(s)
	}
	if s.socket.Len() > 0 {
		s.due = min(s.due, s.socket.At(0).at)
	}
	if out.Len() > queued {
		w.mayStall(s, afterSending)
	}
	if w.Monitor && s.node != nil {
		s.node.Handed(s.read(w.readyAt(s, queued)))
	}
	w.wakeBy(s)
}

// wakeBy makes sure that the stations are looked at when this one is due.
func (w *world) wakeBy(s *station) {
	if s.node != nil {
		w.nodesDue = min(w.nodesDue, s.due)
	}
	w.stationsDue = min(w.stationsDue, s.due)
}

func (w *world) masterTransfer(f *wire.Frame, triggerDelay, stopDelay time.Duration) *transfer {
	t := &w.next
	*t = transfer{}
	t.frame = *f
	t.class, t.ready, t.queued = Control, w.now+triggerDelay, w.now
	switch w.plan.Route(f.ID).Use {
	case admission.Stop:
		t.class, t.ready = Stop, w.now+stopDelay
	case admission.Trigger:
		if word, _ := w.words.Read(f); !word.IsControl() {
			t.class, t.opens = Trigger, word.IsFirst()
		}
	}
	return t
}

// stepStations runs those whose time has come. Nodes put their timeouts off with every cycle,
// so they are looked at only when the earliest that any of them ever named is reached.
func (w *world) stepStations() {
	step := func(list []*station) (due time.Duration) {
		due = never
		for _, s := range list {
			s.paused = s.paused && w.now < s.stallEnd
			if s.runs() && s.due <= w.now {
				w.catchUp(s)
			}
			if s.paused {
				due = min(due, s.stallEnd)
			} else if s.runs() {
				due = min(due, s.due)
			}
		}
		return due
	}
	if w.nodesDue <= w.now {
		w.nodesDue = w.stepWitness()
		w.nodesDue = min(w.nodesDue, step(w.awake))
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
