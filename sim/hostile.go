package sim

import (
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// lurker is a server with hostile traffic. It waits until the master has just found its queue
// empty, sends all that its reservation allows, keeps up the full rate for a while, and waits again.
type lurker struct {
	source *traffic.Source

	// left counts the messages that are still to come in this attack.
	left int
}

// lurk takes over a source if it is hostile and there is a master to ambush.
func (w *world) lurk(source *traffic.Source) bool {
	kind, pattern, _ := w.trafficOf(source.Index)
	if w.Native || pattern.Kind != network.Hostile || kind.Ticked() || kind.Spare() {
		return false
	}
	if w.lurkers == nil {
		w.lurkers = make([]*lurker, len(w.books))
	}
	w.lurkers[source.Index] = &lurker{source: source}
	if !kind.Polled() {
		w.express = append(w.express, source.Index)
	}
	return true
}

// trafficOf describes a stream. A legacy message has no kind.
func (w *world) trafficOf(stream int) (kind network.Kind, pattern *network.Traffic, burst int) {
	if legacy := stream - len(w.net.Servers); legacy >= 0 {
		return "", &w.net.Legacy[legacy].Traffic, w.net.Legacy[legacy].Burst
	}
	s := &w.net.Servers[stream]
	return s.Kind, &s.Traffic, s.Burst
}

// spyOn reads a trigger frame. The messages that it calls forth come after the nodes have looked
// at their queues.
func (w *world) spyOn(f *Frame) {
	word, ok := w.words.Read(&f.Wire)
	if !ok || word.IsControl() {
		return
	}
	t, result := w.spy.Read(word)
	if result != trigger.Complete {
		return
	}
	t.Grants = w.grantedStreams(t.Grants)
	w.tick(t)
	for _, place := range t.Grants {
		if place < len(w.net.Servers) {
			w.ambush(place)
		}
	}
	// A stream that needs no grant does worst when a cycle's frames have just been queued.
	if w.express != nil && w.random.IntN(4) == 0 {
		for _, place := range w.express {
			w.ambush(place)
		}
	}
}

func (w *world) ambush(place int) {
	if place >= len(w.lurkers) || w.lurkers[place] == nil {
		return
	}
	l, b := w.lurkers[place], &w.books[place]
	kind, pattern, burst := w.trafficOf(place)
	if l.left > 0 || !b.meter.Rested(w.now) || kind != "" && w.holds(w.nodes[w.net.Servers[place].Node], place) || !pattern.Contains(w.now) {
		return
	}
	// Half the attacks are one burst, which makes the master poll in vain before each.
	l.left = burst
	if w.random.IntN(2) == 0 {
		l.left += w.random.IntN(1 << w.random.IntN(6))
	}
	w.lurkDue, w.trafficDue = w.now, w.now
}

// holds reports whether a message of the server in a place is still with the station.
func (w *world) holds(s *station, place int) bool {
	for i := range s.Len() {
		if t := s.At(i); t.ends && t.stream == place {
			return true
		}
	}
	q, _ := s.node.Queue(w.placeOf(s, place))
	return q.Pending > 0
}

func (w *world) stepLurkers() {
	w.lurkDue = never
	for place, l := range w.lurkers {
		if l == nil {
			continue
		}
		b := &w.books[place]
		for ; l.left > 0 && b.meter.Next() <= w.now; l.left-- {
			l.source.Frame(&w.generated)
			w.offer(place, &w.generated)
		}
		if l.left > 0 {
			w.lurkDue = min(w.lurkDue, b.meter.Next())
		}
	}
}
