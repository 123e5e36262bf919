package sim

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/network"
)

// limiters plays native CAN with a rate limit for each server, on the file's hosts and controllers.
type limiters struct {
	// byPlace is nil unless the run is policed. holding lists those that have a message.
	byPlace, holding []*limiter
	limitersDue      time.Duration
}

// limiter is the queue of one server in front of its node's controller.
type limiter struct {
	ring.Ring[ec.WireMessage]
	server  *network.Server
	place   int
	station *station

	// departures says when the next message may go. That of a background server always says now.
	departures traffic.Limiter

	// The controller takes at most depth of its frames, and has handed of them.
	depth, handed int

	holding bool
}

func (w *world) startLimiters() {
	w.limitersDue = never
	if !w.Policed {
		return
	}
	nodes := make([]station, len(w.net.Nodes))
	for i, node := range w.net.Nodes {
		s := &nodes[i]
		s.station, s.host, s.byPriority = s, w.newHost(node.Host(), false), node.Controller == network.Priority
	}
	for i := range w.net.Servers {
		server := &w.net.Servers[i]
		l := &limiter{server: server, place: i, station: &nodes[server.Node], depth: server.Queue}
		interval, arrivals := w.plan.RateLimit(i)
		if server.Kind.Spare() {
			// Just enough frames to keep the bus busy while the host refills the controller.
			l.depth = 2 + int(l.station.Latency/w.net.BusTime(server))
			interval = 0
		}
		interval = w.net.Hastened(interval) // Its node's clock is fast.
		l.departures = traffic.NewLimiter(traffic.Limit{Interval: interval, Peak: interval, Arrivals: arrivals, Handover: admission.Handover(w.net, server.Node)}, 0)
		w.byPlace = append(w.byPlace, l)
	}
}

// limit queues a message as a node would.
func (w *world) limit(l *limiter, m ec.WireMessage) (accepted bool) {
	b := &w.books[l.place]
	w.expire(l)
	w.mayStall(l.station, beforeHearing)
	for i := l.Len() - 1; i >= 0 && l.server.Overflow == network.KeepLatest; i-- {
		if old := l.At(i); old.Frame.ID == m.Frame.ID {
			*old = m
			b.Dropped++
			return true
		}
	}
	if l.Len() >= l.server.Queue {
		b.Dropped++
		if l.server.Overflow == network.Refuse {
			return false
		}
		l.Pop()
	}
	l.Push(m)
	if !l.holding {
		l.holding, w.holding = true, append(w.holding, l)
	}
	w.limitersDue = min(w.limitersDue, w.handOver(l))
	return true
}

func (w *world) expire(l *limiter) {
	for b := &w.books[l.place]; l.server.MaxAge > 0 && l.Len() > 0 && w.now > l.At(0).At+l.server.MaxAge; l.Pop() {
		b.Dropped++
		b.Expired++
	}
}

// handOver gives the controller the messages whose turn has come, and returns when to look again.
// As for an express server, a turn counts from when it came, so a stall costs none of the rate.
func (w *world) handOver(l *limiter) time.Duration {
	s := l.station
	s.paused = w.now < s.stallEnd
	if s.paused {
		return s.stallEnd
	}
	w.expire(l)
	next, queued := never, s.Len()
	for l.Len() > 0 && l.handed < l.depth {
		if turn := l.departures.Turn(l.At(0).At); turn > w.now {
			next = turn
			break
		}
		l.departures.Count(l.At(0).At, w.now)
		l.handed++
		m := l.Pop()
		w.enqueue(&s.port, &transfer{frame: m.Frame, ready: w.now + w.upTo(s.Latency), ends: true, stream: l.place, message: m})
	}
	if s.Len() > queued {
		w.mayStall(s, afterSending)
	}
	return next
}

// left notes that a message of a stream has left its controller.
func (w *world) left(stream int) {
	if stream < len(w.byPlace) {
		l := w.byPlace[stream]
		if l.handed == l.depth {
			w.limitersDue = w.now
		}
		l.handed--
	}
}

func (w *world) stepLimiters() {
	w.limitersDue = never
	kept := w.holding[:0]
	for _, l := range w.holding {
		w.limitersDue = min(w.limitersDue, w.handOver(l))
		l.holding = l.Len() > 0
		if l.holding {
			kept = append(kept, l)
		}
	}
	w.holding = kept
}
