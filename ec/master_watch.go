package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// watch holds a master's hosts and bus against what the bounds assume. It raises an alarm only for
// what no declared behaviour can account for. A master without [MasterOptions.Monitor] has none,
// and each of the methods named watch... then does nothing.
type watch struct {
	breaches
	own       HostRecord
	ownStalls stalls
	nodes     []watchedNode

	// passed holds, by place, the last time that STOP went by with a grant unused.
	passed []passing

	// express and legacy meter the frames that need no grant, by their index in the file.
	express, legacy []traffic.Meter
	errors          traffic.Meter

	// The last frame ended at lastEnd, and the bus had been idle before it for idle.
	lastEnd, idle time.Duration

	// frames counts all, and countedAt is the end of the last that belonged to a grant.
	frames    uint64
	countedAt time.Duration

	// The awaited frame became due at dueAt and was queued at queuedAt. The bus has been busy for
	// busy since, with ownFrames of the master's among that.
	dueAt, queuedAt, busy time.Duration
	ownFrames             int

	// lastOwn is the number of the master's last frame.
	lastOwn uint64

	// stopTook is how much of the turnaround this cycle's STOP has used.
	stopTook time.Duration

	flowsSince, reviewAt time.Duration
}

type watchedNode struct {
	NodeRecord
	presence

	// stalls judges what the bus shows of it.
	stalls stalls

	// Its last frame that was on time had the number lastFrame and ended at onTimeAt. Its last
	// late message ended at lateAt.
	lastFrame        uint64
	onTimeAt, lateAt time.Duration
}

// passing is a time in which a node did not offer a frame that it had a grant for. It is a hold-up
// if that frame comes after all.
type passing struct {
	HoldUp

	// begun is set if it followed other frames of the node, and not the trigger.
	begun, known bool
}

func (m *Master) initWatch() {
	if !m.options.Monitor {
		return
	}
	p, n := m.plan, m.plan.Network
	w := &watch{
		breaches: breaches{observer: m.observer}, ownStalls: stalls{Pause: n.Master.Stall},
		nodes: make([]watchedNode, len(n.Nodes)), passed: make([]passing, p.Places()),
		express: make([]traffic.Meter, len(n.Servers)), legacy: make([]traffic.Meter, len(n.Legacy)),
	}
	if w.ownStalls.Length > 0 {
		w.ownStalls.Length += n.Master.Gap
	}
	for i, node := range n.Nodes {
		// Late frames can take the grants of later ones, which are then late in their turn.
		w.nodes[i].stalls = stalls{Pause: node.Stall, blur: 2 * p.Patience}
		if node.Stall.Length > 0 {
			w.nodes[i].stalls.Length += node.Gap // The stall may have begun in a gap.
		}
	}
	// The master sees when a frame ends, and not when it was queued.
	meter := func(period time.Duration, a network.Arrivals, bound time.Duration) traffic.Meter {
		if bound == 0 {
			return traffic.Meter{}
		}
		a.Jitter += bound + n.Cycle.Turnaround
		return traffic.NewMeter(n.Hastened(period), a)
	}
	for i, s := range n.Servers {
		if s.Kind != network.Express || p.Servers[i].Bound == 0 {
			continue
		}
		w.express[i] = meter(p.Servers[i].Peak, s.Arrivals, p.Servers[i].Bound+time.Duration(s.Burst-1)*(s.Period-p.Servers[i].Peak))
	}
	for i, l := range n.Legacy {
		w.legacy[i] = meter(l.Period, l.Arrivals, p.Legacy[i].Bound)
	}
	w.errors = meter(n.Errors.Interval, network.Arrivals{Burst: n.Errors.Burst}, p.Patience)
	m.watch = w
	m.initPresence()
}

func (m *Master) findings() (f Findings) {
	if m.watch == nil {
		return f
	}
	f = m.watch.findings(m.watch.own)
	for i := range m.watch.nodes {
		r := m.watch.nodes[i].NodeRecord
		r.HostRecord = r.clone()
		f.Nodes = append(f.Nodes, r)
	}
	return f
}

// watchBreach notes a broken assumption that the last frame has shown.
func (m *Master) watchBreach(cause Cause, host int, id wire.ID) {
	if m.watch != nil {
		m.watch.add(cause, host, id, HoldUp{At: m.watch.lastEnd})
	}
}

// BusError tells the master that its controller has reported an error on the bus.
func (m *Master) BusError(at time.Duration) {
	at = instant(at)
	if m.watch != nil && (m.plan.Network.Errors.Interval == 0 || exceeds(&m.watch.errors, at)) {
		m.watch.add(BusErrors, NoHost, 0, HoldUp{At: at})
	}
}

// exceeds meters an event. One that is too many is not held against the later ones.
func exceeds(meter *traffic.Meter, at time.Duration) bool {
	if *meter == (traffic.Meter{}) {
		return false
	}
	if !meter.Covers(at) {
		return true
	}
	meter.Count(at)
	return false
}

// watchFrame takes every frame, before the master acts on it.
func (m *Master) watchFrame(at time.Duration, f *wire.Frame, own bool) {
	w := m.watch
	if w == nil {
		return
	}
	busTime := m.frameTime(f, own) + m.plan.Network.Rates().AckTime(f.Flags)
	w.idle, w.lastEnd, w.busy, w.frames = at-busTime-w.lastEnd, at, w.busy+busTime, w.frames+1
	if own {
		if w.ownFrames > 0 && w.lastOwn+1 == w.frames && m.phase == triggering {
			w.own.Gaps.Add(w.idle)
		}
		w.ownFrames, w.lastOwn = w.ownFrames+1, w.frames
		return
	}
	n, id := m.plan.Network, f.ID
	switch route := m.plan.Route(id); route.Use {
	case admission.Legacy:
		if int(f.Length) > wire.FieldSize(n.Legacy[route.Index].Size) && !f.IsRemote() || exceeds(&w.legacy[route.Index], at) {
			m.watchBreach(LegacyRate, NoHost, id)
		}
	case admission.Scheduled:
		s := &n.Servers[route.Index]
		if s.Kind != network.Express || f.IsRemote() {
			break
		}
		m.hearNode(at, s.Node)
		if !codec.Continues(s.Messages[route.Message].Codec, f) && exceeds(&w.express[route.Index], at) {
			m.watchBreach(ExpressRate, s.Node, id)
		}
	}
}

// watchGrantable takes a frame that needs a grant, whether or not it has one.
func (m *Master) watchGrantable(at time.Duration, node int) {
	if m.watch != nil {
		m.watch.countedAt = at
		m.hearNode(at, node)
	}
}

// watchOnTime takes a frame that had a grant. first is set if it was the first after the trigger.
func (m *Master) watchOnTime(at, began time.Duration, node int, first bool) {
	w := m.watch
	if w == nil {
		return
	}
	c := &w.nodes[node]
	if first {
		c.add(HoldUp{m.triggerAt, began - m.triggerAt})
	} else if c.lastFrame+1 == w.frames {
		c.Gaps.Add(w.idle)
	}
	c.lastFrame, c.onTimeAt = w.frames, at
}

// watchUnused takes a place that has left a grant unused in the cycle that ends at end.
func (m *Master) watchUnused(end time.Duration, place int) {
	w := m.watch
	if w == nil {
		return
	}
	node := m.places[place].node
	c := &w.nodes[node]
	p := passing{HoldUp: HoldUp{At: m.triggerAt}, known: m.sawTrigger && !m.blind}
	if c.onTimeAt > m.triggerAt && c.lateAt < m.triggerAt {
		p.At, p.begun = c.onTimeAt, true
	}
	p.Length = end - m.stopTime - p.At
	w.passed[place] = p
	if p.known && place == m.plan.ControlPlace(node) && end-c.HeardAt > alivePeriod {
		c.unanswered = min(c.unanswered+1, 1<<10)
	}
}

// watchLate takes a message that STOP has passed, which the master lets it do only once the
// node's time is up.
func (m *Master) watchLate(now, began time.Duration, place int) {
	w := m.watch
	if w == nil {
		return
	}
	a, p := &m.places[place], w.passed[place]
	c := &w.nodes[a.node]
	told := c.lateAt > p.At
	c.lateAt = now
	if told || !p.known {
		return
	}
	limit := a.guard
	if p.begun {
		limit = a.gap
	}
	p.Length = max(p.Length, limit+1)
	cause := c.stalls.judge(p.HoldUp, limit, 0)
	if w.idle > m.stopTime {
		p.Length = max(p.Length, began-p.At) // Nothing kept the frame from the bus.
	}
	c.add(p.HoldUp)
	if cause == SlowAnswer && p.begun {
		cause = WideGap
	}
	if cause != "" {
		w.add(cause, a.node, 0, p.HoldUp)
	}
}

// watchReport takes what a node says of itself. Lengths are held against
// the master's own file, since the bounds are that file's.
func (m *Master) watchReport(node int, report trigger.Report) {
	if m.watch == nil || m.mismatched && m.role != Leading {
		return
	}
	c := &m.watch.nodes[node]
	h, guard := HoldUp{m.triggerAt - report.Age, report.Length}, m.plan.Network.Guard(node)
	var cause Cause
	switch report.Kind {
	case trigger.Alive:
		c.Reports = true
		c.raise(report.Length)
	case trigger.Answered, trigger.StallAgain:
		c.add(h)
		cause = c.stalls.byLength(h, guard)
		if cause == "" && report.Kind == trigger.StallAgain && h.Length > guard {
			cause = FrequentStalls
		}
	case trigger.Overrun:
		cause = LostFrames
	case trigger.Disorder:
		cause = OutOfOrder
	}
	if cause != "" {
		m.watch.add(cause, node, 0, h)
	}
}

// watchDue takes the instant at which the master acts on what became due at due. A cycle that
// has all its frames is due from the last of them.
func (m *Master) watchDue(now, due time.Duration) {
	w := m.watch
	if w == nil {
		return
	}
	switch m.phase {
	case between:
	case guarding:
		due = max(due, m.triggerAt, w.countedAt)
	default:
		m.watchAnswer(now) // Its echo has not come.
		due = now
	}
	w.dueAt, w.queuedAt, w.busy, w.ownFrames = min(due, now), now, 0, 0
}

// watchAnswer times the master's own answer, which has crossed the bus by at. Only the time in which
// the bus stood idle counts, so a wait for arbitration does not, and one in an adapter does.
func (m *Master) watchAnswer(at time.Duration) {
	w, n := m.watch, m.plan.Network
	if w == nil {
		return
	}
	idle := at - w.queuedAt - w.busy - time.Duration(max(0, w.ownFrames-1))*n.Master.Gap
	if e := n.Errors; e.Interval > 0 {
		// Errors look like an idle bus.
		idle -= (time.Duration(e.Burst) + (at-w.queuedAt)/e.Interval + 1) * (n.LongestFrame() + n.Bitrate.Time(wire.ErrorFrameLength))
	}
	h := HoldUp{w.dueAt, w.queuedAt - w.dueAt + max(0, idle)}

	// A master that declares no latency may divide the turnaround as it likes.
	limit := n.Cycle.Turnaround / 2
	if n.Master.Latency == 0 {
		limit = n.Cycle.Turnaround - w.stopTook
	}
	w.stopTook = 0
	if m.phase != triggering && h.Length <= limit {
		w.stopTook = h.Length
	}
	m.judgeOwn(h, limit, at-h.end())
}

func (m *Master) judgeOwn(h HoldUp, limit, waited time.Duration) {
	w := m.watch
	w.own.add(h)
	// A frame's time on the bus is known only to within its intermission.
	if cause := w.ownStalls.judge(h, limit+m.plan.Network.Bitrate.Time(wire.Intermission), waited); cause != "" {
		w.add(cause, MasterHost, 0, h)
	}
}

// watchLapse takes the news that a leader has let a whole silence pass.
func (m *Master) watchLapse(now time.Duration) {
	if m.watch != nil && m.role == Leading {
		since := m.activeAt
		if m.phase == between || m.phase == guarding {
			since = min(max(since, m.due), now)
		}
		m.judgeOwn(HoldUp{since, now - since}, m.plan.Network.Cycle.Turnaround, 0)
	}
}

// watchLead takes the news that this master has won a bus, which may have had triggers before.
func (m *Master) watchLead(now time.Duration) {
	if m.watch != nil && m.stats.Cycles > 0 {
		m.watch.add(Outage, NoHost, 0, HoldUp{m.triggerAt, now - m.triggerAt})
	}
}
