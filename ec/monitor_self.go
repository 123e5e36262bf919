package ec

import (
	"time"

	"github.com/servercan/servercan/wire"
)

// stopwatch times the answers of the leading master's own host: its triggers and its STOP frames.
type stopwatch struct {
	record HostRecord
	stalls stalls

	// The answer became due at dueAt and was queued at queuedAt. The bus has been busy for busy
	// since, with ownFrames of the master's among that.
	dueAt, queuedAt, busy time.Duration
	ownFrames             int

	// lastFrame is the number of the master's last frame.
	lastFrame uint64

	// stopTook is how much of the turnaround this cycle's STOP has used.
	stopTook time.Duration
}

// ownFrame takes the echo of one of the master's frames.
func (w *monitor) ownFrame(at, busTime time.Duration, ofTrigger bool) {
	w.carried(at, busTime)
	s := &w.own
	if s.ownFrames > 0 && s.lastFrame+1 == w.frames && ofTrigger {
		s.record.Gaps.Add(w.idle)
	}
	s.ownFrames, s.lastFrame = s.ownFrames+1, w.frames
}

// becameDue says that the master acts at now on what became due at due.
func (w *monitor) becameDue(due, now time.Duration) {
	if w != nil {
		w.own.dueAt, w.own.queuedAt, w.own.busy, w.own.ownFrames = min(due, now), now, 0, 0
	}
}

// stopsAgain is becameDue for a cycle's second STOP, which has the master's whole time.
func (w *monitor) stopsAgain(due, now time.Duration) {
	if w != nil {
		w.becameDue(due, now)
		w.own.stopTook = 0
	}
}

// answered says that the answer has crossed the bus by at. Only the time in which the bus stood idle
// counts, so a wait for arbitration does not, and one in an adapter does.
func (w *monitor) answered(at time.Duration, isStop bool) {
	if w == nil {
		return
	}
	s, n := &w.own, w.plan.Network
	idle := at - s.queuedAt - s.busy - time.Duration(max(0, s.ownFrames-1))*n.Master.Gap
	if e := n.Errors; e.Interval > 0 {
		// Errors look like an idle bus.
		idle -= (time.Duration(e.Burst) + (at-s.queuedAt)/e.Interval + 1) * (n.LongestFrame() + n.Bitrate.Time(wire.ErrorFrameLength))
	}
	h := HoldUp{s.dueAt, s.queuedAt - s.dueAt + max(0, idle)}

	// A master that declares no latency may divide the turnaround between STOP and trigger as it likes.
	limit := n.Cycle.Turnaround / 2
	if n.Master.Latency == 0 {
		limit = n.Cycle.Turnaround - s.stopTook
	}
	s.stopTook = 0
	if isStop && h.Length <= limit {
		s.stopTook = h.Length
	}
	w.judgeOwn(h, limit, at-h.end())
}

// lapsed says that a leader has done nothing from since to now, which is a whole silence.
func (w *monitor) lapsed(since, now time.Duration) {
	if w != nil {
		w.judgeOwn(HoldUp{since, now - since}, w.plan.Network.Cycle.Turnaround, 0)
	}
}

func (w *monitor) judgeOwn(h HoldUp, limit, waited time.Duration) {
	w.own.record.add(h)
	// A frame's time on the bus is known only to within its intermission.
	if cause := w.own.stalls.judge(h, limit+w.plan.Network.Bitrate.Time(wire.Intermission), waited); cause != "" {
		w.add(cause, MasterHost, 0, h)
	}
}
