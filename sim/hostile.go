package sim

import (
	"go.einride.tech/can"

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
	if w.Native || source.Index >= len(w.net.Servers) || w.net.Servers[source.Index].Traffic.Kind != network.Hostile {
		return false
	}
	if w.lurkers == nil {
		w.lurkers = make([]*lurker, len(w.net.Servers))
	}
	w.lurkers[source.Index] = &lurker{source: source}
	return true
}

// ambush reads a trigger frame, after the nodes have looked at their queues.
func (w *world) ambush(f can.Frame) {
	word, _ := trigger.ReadWord(w.net.Cycle.Codec, f)
	t, _ := w.spy.Read(word)
	for _, place := range t.Grants {
		if place >= len(w.lurkers) || w.lurkers[place] == nil {
			continue
		}
		l, b, server := w.lurkers[place], &w.books[place], &w.net.Servers[place]
		if l.left > 0 || !b.meter.Rested(w.now) || b.Offered > b.Delivered || !server.Traffic.Contains(w.now) {
			continue
		}
		// Half the attacks are one burst, which makes the master poll in vain before each.
		l.left = server.Burst
		if w.random.IntN(2) == 0 {
			l.left += w.random.IntN(1 << w.random.IntN(6))
		}
		w.lurkDue, w.trafficDue = w.now, w.now
	}
}

func (w *world) stepLurkers() {
	w.lurkDue = never
	for place, l := range w.lurkers {
		if l == nil {
			continue
		}
		b := &w.books[place]
		for ; l.left > 0 && b.meter.Next() <= w.now; l.left-- {
			w.offer(place, l.source.Frame())
		}
		if l.left > 0 {
			w.lurkDue = min(w.lurkDue, b.meter.Next())
		}
	}
}
