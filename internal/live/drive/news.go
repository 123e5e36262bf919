package drive

import (
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/breach"
)

// OtherFile explains [ec.Mismatch].
const OtherFile = "the leading master has a different network file; give every program the same one, and reload the master if its file has changed " +
	"('mserver check' prints each file's digest)"

// News holds a machine's events until its frames are out, and then logs them.
type News struct {
	Plan *admission.Plan
	Log  *zap.Logger

	// Reports is set for a node that tells the master of its breaches, which then raises the alarm.
	Reports bool

	// Watches is set for a master that never leads.
	Watches bool

	events []ec.Event
	gates  map[topic]*Gate
}

// topic is what one gate covers.
type topic struct {
	kind       ec.EventKind
	node, host int
	cause      ec.Cause
}

// Observe is the machine's observer.
func (n *News) Observe(e ec.Event) { n.events = append(n.events, e) }

// Flush logs the events that were held, and passes each to act.
func (n *News) Flush(now time.Duration, act func(ec.Event)) {
	for i := 0; i < len(n.events); i++ {
		e := n.events[i]
		if e.Lease != nil || e.Kind == ec.Reloaded || n.gate(e).Open(now) {
			n.write(e)
		}
		act(e)
	}
	n.events = n.events[:0]
}

func (n *News) gate(e ec.Event) *Gate {
	key := topic{e.Kind, e.Node, e.Breach.Host, e.Breach.Cause}
	if n.gates[key] == nil {
		if n.gates == nil {
			n.gates = map[topic]*Gate{}
		}
		n.gates[key] = new(Gate)
	}
	return n.gates[key]
}

func (n *News) write(e ec.Event) {
	net, id := n.Plan.Network, zap.String("id", units.ID(e.ID))
	node := zap.String("node", net.Nodes[min(e.Node, len(net.Nodes)-1)].Name)
	switch e.Kind {
	case ec.Leads:
		n.Log.Info("leading the bus", id)
	case ec.Follows:
		n.Log.Info("another master leads the bus; "+map[bool]string{false: "standing by", true: "watching"}[n.Watches], id)
	case ec.NoEcho:
		n.Log.Warn(NoAcknowledgement)
	case ec.Ungranted:
		n.Log.Warn("a node sends without a grant, so no bound holds; check that only one program sends this identifier", node, id)
	case ec.NoReply:
		n.Log.Warn("a device does not reply", zap.String("server", e.Reason), id)
	case ec.Broken:
		n.writeBreach(e.Breach)
	case ec.FellSilent:
		n.Log.Warn("a node "+absences[ec.Silent], node)
	case ec.NeverHeard:
		n.Log.Warn("a node was "+absences[ec.Absent], node)
	case ec.Unheard:
		n.Log.Info("a node is "+absences[ec.Quiet], node)
	case ec.Returned:
		n.Log.Info("a node is heard", node)
	case ec.Mismatch:
		n.Log.Error(OtherFile, zap.String("own_digest", units.Digest(n.Plan.Digest())))
	case ec.Stranger:
		n.Log.Warn("a frame is not in the network file; list its sender under legacy so that the bounds allow for it", id)
	case ec.Reloaded:
		n.Log.Info("changed over", zap.String("file_digest", units.Digest(n.Plan.Afresh().Digest())), zap.String("bus_digest", units.Digest(n.Plan.Digest())))
	case ec.Joined:
		n.Log.Info("joined the schedule")
	case ec.Orphaned:
		if !net.NoMaster {
			n.Log.Warn("no master on the bus")
		}
	case ec.LeaseOpened:
		n.Log.Info("admitted", zap.String("lease", e.Lease.Name()), zap.String("bound_ms", units.Millis(e.Lease.Bound)))
	case ec.LeaseClosed:
		n.Log.Info("ended", zap.String("lease", e.Lease.Name()), zap.String("reason", e.Reason))
	case ec.LeaseDenied:
		n.Log.Info("denied a request", zap.String("reason", e.Reason))
	}
}

func (n *News) writeBreach(b ec.Breach) {
	if b.Cause == ec.NoGrant || b.Cause == ec.UnknownFrame {
		return // They have events of their own.
	}
	level := zap.WarnLevel
	if n.Reports {
		level = zap.InfoLevel
	}
	n.Log.Log(level, "assumption broken: "+breach.Explain(n.Plan.Network, b),
		zap.String("from", WallTime(b.First).Format(ClockFormat)), zap.String("until", WallTime(b.Last).Format(ClockFormat)))
}
