package ec

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/protocol/trigger"
)

const (
	// alivePeriod is how often a node that measures itself says that it runs.
	alivePeriod = time.Second

	// reportsInARow is how many polls it answers before it leaves one unused. That gives the spare
	// room back, and the master's broker takes only unused polls for a sign that a node has said all.
	reportsInARow = 4
)

// selfWatch times a node's answers. A node that is held up obeys only its newest trigger, so from
// the bus a long stall looks like an empty queue, and only the node can tell the master of it.
type selfWatch struct {
	// on is set once the driver has called [Node.Handed].
	on bool

	// since is when the oldest answer that is not yet in the controller became due, if owing.
	since time.Duration
	owing bool

	// overtaken is set if the trigger that made it due was read after a later frame.
	overtaken bool

	// lostTrigger is set if the node has missed a trigger, unless that is still to come.
	lostTrigger bool

	record HostRecord
	stalls stalls
	breaches

	// untold holds the reports that wait for a poll, oldest first. Breaches go ahead of the rest.
	untold  []untold
	aliveAt time.Duration
	inARow  int
}

type untold struct {
	HoldUp
	kind   trigger.ReportKind
	breach bool
}

// owe notes that an answer became due at since.
func (w *selfWatch) owe(since time.Duration) {
	if !w.owing || since < w.since {
		w.since, w.owing = since, true
	}
}

// Handed tells the node that the controller was given the frames of its last step at now. A driver
// that calls it after every step makes the node measure its host, and report on it to the master.
func (n *Node) Handed(now time.Duration) {
	w := &n.watch
	if !w.on {
		w.on, w.owing, w.aliveAt = true, false, -farthestInstant
		w.stalls.Pause, w.observer = n.self.Stall, n.observer
	}
	if !w.owing {
		return
	}
	h, guard := HoldUp{w.since, instant(now) - w.since}, n.plan.Network.Guard(n.index)
	overtaken := w.overtaken
	w.owing, w.overtaken = false, false
	if overtaken && h.Length > guard {
		n.unsorted(h.At)
		return
	}
	report := untold{HoldUp: h, kind: trigger.Answered}
	if cause := w.stalls.judge(h, guard, 0); cause != "" {
		w.add(cause, n.index, 0, h)
		report.kind, report.breach = cmp.Or(reportOf[cause], trigger.Answered), true
	}
	longest := w.record.add(h)
	if longest || h.Length > guard {
		w.queue(report)
	}
}

// reportOf holds the causes that a node reports by a kind of their own.
var reportOf = map[Cause]trigger.ReportKind{FrequentStalls: trigger.StallAgain, LostFrames: trigger.Overrun, OutOfOrder: trigger.Disorder}

// note takes a broken assumption that has no length.
func (w *selfWatch) note(cause Cause, node int, at time.Duration) {
	if h := (HoldUp{At: at}); w.on {
		w.add(cause, node, 0, h)
		w.queue(untold{h, reportOf[cause], true})
	}
}

// unsorted notes that a frame which the host handed over out of order has cost something.
func (n *Node) unsorted(at time.Duration) {
	n.stats.Unsorted++
	n.watch.note(OutOfOrder, n.index, at)
}

// queue keeps a report for the next poll. If too many wait, the least important goes.
func (w *selfWatch) queue(report untold) {
	w.untold = append(w.untold, report)
	if len(w.untold) > keptHoldUps {
		least := slices.Index(w.untold, slices.MinFunc(w.untold, func(a, b untold) int { return cmp.Compare(a.weight(), b.weight()) }))
		w.untold = slices.Delete(w.untold, least, least+1)
	}
}

func (u untold) weight() time.Duration {
	if u.breach {
		return u.Length + time.Hour
	}
	return u.Length
}

// controlWord returns what the node says to a poll, if anything. Its leases come first.
func (n *Node) controlWord(now time.Duration) (trigger.Word, bool) {
	w := &n.watch
	if word, ok := n.client.Word(now); ok || !w.on {
		return word, ok
	}
	w.untold = slices.DeleteFunc(w.untold, func(u untold) bool {
		return !u.breach && u.Length <= min(w.record.Floor, n.plan.Network.Guard(n.index))
	})
	var report trigger.Report
	switch {
	case w.inARow == reportsInARow, now < w.aliveAt && len(w.untold) == 0:
		w.inARow = 0
		return 0, false
	case now >= w.aliveAt:
		report, w.aliveAt = trigger.Report{Kind: trigger.Alive, Length: w.record.Floor}, now+alivePeriod
	default:
		next := max(0, slices.IndexFunc(w.untold, func(u untold) bool { return u.breach }))
		u := w.untold[next]
		report, w.untold = trigger.Report{Kind: u.kind, Age: n.triggerAt - u.At, Length: u.Length}, slices.Delete(w.untold, next, next+1)
	}
	w.inARow++
	return report.Word(), true
}
