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

// journal holds a node's counts, and times its answers. A node that is held up cannot be told from
// one with an empty queue, so only the node can tell the master of a long stall.
type journal struct {
	stats NodeStats
	breaches

	// The node has this index, and this much time for an answer.
	host  int
	guard time.Duration

	// on is set once the driver has called [Node.Handed].
	on bool

	// newest is the latest time of any frame. overtaken is set if the frame in hand has an earlier one.
	newest    time.Duration
	overtaken bool

	// lostTrigger is set if the node has missed a trigger, unless that is still to come.
	lostTrigger bool

	// If pending, an answer has been due since that time. It is passed if its trigger was overtaken.
	since           time.Duration
	pending, passed bool

	record HostRecord
	stalls stalls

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

func (j *journal) hear(at time.Duration) { j.overtaken, j.newest = at < j.newest, max(at, j.newest) }

// owe notes that an answer became due at since.
func (j *journal) owe(since time.Duration, passed bool) {
	if !j.pending || since < j.since {
		j.since, j.pending, j.passed = since, true, passed
	}
}

// Handed tells the node that the controller was given the frames of its last step at now. A driver
// that calls it after every step makes the node measure its host, and report on it to the master.
func (n *Node) Handed(now time.Duration) { n.journal.handed(instant(now)) }

func (j *journal) handed(now time.Duration) {
	if !j.on {
		j.on, j.pending, j.aliveAt = true, false, -farthestInstant
	}
	if !j.pending {
		return
	}
	j.pending = false
	report := untold{HoldUp: HoldUp{j.since, now - j.since}, kind: trigger.Answered}
	if j.passed && report.Length > j.guard {
		j.unsorted(j.since)
		return
	}
	if cause := j.stalls.judge(report.HoldUp, j.guard, 0); cause != "" {
		j.add(cause, j.host, 0, report.HoldUp)
		report.kind, report.breach = cmp.Or(reportOf[cause], trigger.Answered), true
	}
	if longest := j.record.add(report.HoldUp); longest || report.Length > j.guard {
		j.queue(report)
	}
}

// reportOf holds the causes that a node reports by a kind of their own.
var reportOf = map[Cause]trigger.ReportKind{FrequentStalls: trigger.StallAgain, LostFrames: trigger.Overrun, OutOfOrder: trigger.Disorder}

// note takes a broken assumption that has no length.
func (j *journal) note(cause Cause, at time.Duration) {
	if h := (HoldUp{At: at}); j.on {
		j.add(cause, j.host, 0, h)
		j.queue(untold{h, reportOf[cause], true})
	}
}

// unsorted notes that a frame which the host handed over out of order has cost something.
func (j *journal) unsorted(at time.Duration) {
	j.stats.Unsorted++
	j.note(OutOfOrder, at)
}

// queue keeps a report for the next poll. If too many wait, the least important goes.
func (j *journal) queue(report untold) {
	j.untold = append(j.untold, report)
	if len(j.untold) > keptHoldUps {
		least := slices.Index(j.untold, slices.MinFunc(j.untold, func(a, b untold) int { return cmp.Compare(a.weight(), b.weight()) }))
		j.untold = slices.Delete(j.untold, least, least+1)
	}
}

func (u untold) weight() time.Duration {
	if u.breach {
		return u.Length + time.Hour
	}
	return u.Length
}

// report returns what the node says of its host to a poll that came at some time, if anything.
func (j *journal) report(now, polledAt time.Duration) (trigger.Word, bool) {
	if !j.on {
		return 0, false
	}
	j.untold = slices.DeleteFunc(j.untold, func(u untold) bool {
		return !u.breach && u.Length <= min(j.record.Floor, j.guard)
	})
	var report trigger.Report
	switch {
	case j.inARow == reportsInARow, now < j.aliveAt && len(j.untold) == 0:
		j.inARow = 0
		return 0, false
	case now >= j.aliveAt:
		report, j.aliveAt = trigger.Report{Kind: trigger.Alive, Length: j.record.Floor}, now+alivePeriod
	default:
		next := max(0, slices.IndexFunc(j.untold, func(u untold) bool { return u.breach }))
		u := j.untold[next]
		report, j.untold = trigger.Report{Kind: u.kind, Age: polledAt - u.At, Length: u.Length}, slices.Delete(j.untold, next, next+1)
	}
	j.inARow++
	return report.Word(), true
}
