package sim

import (
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// leastResting is the fewest nodes for which letting them rest saves time.
var leastResting = 4

// resting keeps a cycle's cost from growing with the number of nodes. Most triggers grant most
// nodes nothing that they can use, so those rest while one witness hears for them: see [ec.Node.Rest].
type resting struct {
	// awake lists the nodes that do not rest, in the order of the file.
	awake []*station

	// owners holds the node of each place of the file.
	owners []*station

	// witness is nil if no node ever rests.
	witness    *ec.Node
	witnessDue time.Duration

	// reader finds the grants in the frames of speaker, who was last heard in full at spokeAt.
	// Its triggers have the identifier spokeOn.
	reader  trigger.Reader
	speaker *station
	spokeAt time.Duration
	spokeOn wire.ID
}

func (w *world) startResting() {
	w.awake = slices.Clone(w.nodes)
	if len(w.nodes) >= leastResting && !w.allHearData && len(w.Reloads) == 0 && w.plan.Roster() == nil &&
		!slices.ContainsFunc(w.nodes, func(s *station) bool { return s.mate != nil }) && !w.net.NoMaster {
		w.witness = ec.NewNode(w.plan, -1, ec.NodeOptions{Margin: w.Margin, WatchLag: true}, w.now)
		w.witness.DecodeWith(w.nodes[0].node)
		for _, s := range w.net.Servers {
			w.owners = append(w.owners, w.nodes[s.Node])
		}
		w.owners = append(w.owners, w.nodes...)
	}
}

// rouse ends a node's rest.
func (w *world) rouse(s *station) {
	if s.rests {
		w.resume(s)
		w.awake = append(w.awake, s)
		for at := len(w.awake) - 1; at > 0 && w.awake[at-1].index > s.index; at-- {
			w.awake[at], w.awake[at-1] = w.awake[at-1], s
		}
	}
}

func (w *world) resume(s *station) {
	s.node.Resume(w.witness)
	s.rests, s.due = false, w.witnessDue
}

func (w *world) rouseAll() {
	for _, s := range w.nodes {
		if s.rests {
			w.resume(s)
		}
	}
	w.awake = append(w.awake[:0], w.nodes...)
}

// rouseFor ends the rest of the nodes that one of the protocol's frames concerns, and returns the
// stations that must hear it.
func (w *world) rouseFor(f *Frame, sender *station) []*station {
	if sender.isMaster() && !w.isRoutine(f, sender) {
		w.rouseAll()
	}
	w.listeners = append(append(w.listeners[:0], w.masters...), w.awake...)
	return w.listeners
}

// isRoutine reports whether a master's frame is STOP or a trigger's, and rouses those that heed its grants.
func (w *world) isRoutine(f *Frame, master *station) bool {
	steady := master == w.speaker && w.now-w.spokeAt <= w.plan.Silence
	w.speaker = master
	switch f.Class {
	case Stop:
		w.spokeAt = w.now
		return steady
	case Trigger:
		steady, w.spokeOn = steady && f.Wire.ID == w.spokeOn, f.Wire.ID
		word, _ := w.words.Read(&f.Wire)
		t, result := w.reader.Read(word)
		if result != trigger.Complete {
			return steady && result == trigger.Partial
		}
		w.spokeAt = w.now
		for _, place := range t.Grants {
			if place < len(w.owners) && w.owners[place].rests && w.owners[place].node.Heeds(place) {
				w.rouse(w.owners[place])
			}
		}
		return steady
	}
	w.speaker = nil // After a claim, the nodes hear the next trigger for themselves.
	return false
}

// letRest gives the witness a frame that the nodes have heard, and lets those rest that can.
// A host that may stall does so when it has messages, so it stays awake with them, and a
// node with a priority controller stays awake for its echoes.
func (w *world) letRest(f *Frame) {
	w.witness.ReceivedWire(w.now, &f.Wire)
	w.witnessDue = w.witness.Step(w.now)
	w.nodesDue, w.stationsDue = min(w.nodesDue, w.witnessDue), min(w.stationsDue, w.witnessDue)
	if w.speaker == nil || w.spokeAt != w.now {
		return
	}
	w.awake = slices.DeleteFunc(w.awake, func(s *station) bool {
		idle := s.runs() && s.socket.Len() == 0 && s.due == w.witnessDue && (s.Len() == 0 || !s.byPriority) &&
			(s.Stall.Length == 0 || s.Len() == 0 && !s.hasWork())
		s.rests = idle && s.node.Rest(w.witness)
		return s.rests
	})
}

// stepWitness rouses all nodes once the master has been silent for too long, and returns when that is.
func (w *world) stepWitness() time.Duration {
	if w.witnessDue <= w.now {
		w.rouseAll()
		w.witnessDue = w.witness.Step(w.now)
	}
	return w.witnessDue
}
