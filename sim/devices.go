package sim

import "github.com/servercan/servercan/wire"

// devices plays those that answer the servers' messages. Each reply has a controller of its own.
type devices struct {
	// repliers is indexed by stream, and by the reply's index there.
	repliers [][]port

	// deadDevices marks the streams whose devices a fault has silenced.
	deadDevices []bool
}

func (w *world) startDevices() {
	w.repliers, w.deadDevices = make([][]port, len(w.net.Servers)), make([]bool, len(w.net.Servers))
	for i, s := range w.net.Servers {
		w.repliers[i] = make([]port, len(s.Replies))
	}
}

// answer lets the devices reply to a message that they have received. Zeros make the longest frames.
func (w *world) answer(t *transfer) {
	if t.class != Data || t.isReply || t.leased || len(w.repliers[t.stream]) == 0 || w.deadDevices[t.stream] {
		return
	}
	s := &w.net.Servers[t.stream]
	for i, r := range s.Replies {
		if !s.Messages[r.To].Range().Contains(t.frame.ID) {
			continue
		}
		f := wire.Frame{ID: r.ID | wire.ID(w.random.Uint32()&r.Open), Flags: r.Message().Flags(), Length: uint8(r.Size)}
		if w.VaryHosts {
			for j := range r.Size {
				f.Data[j] = byte(w.random.Uint32())
			}
		}
		w.enqueue(&w.repliers[t.stream][i], &transfer{frame: f, ready: w.now + w.upTo(r.Within), stream: t.stream, message: t.message, isReply: true})
	}
}

// replied holds the round trip against the bound of its message.
func (w *world) replied(t *transfer) {
	b := &w.books[t.stream]
	b.RoundTrip.add(w.now - t.message.At)
	w.judgeBound(t.stream, &t.message)
}
