package summary

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/scheduler"
)

// Text returns the result for a terminal.
func (c *Check) Text() string {
	return table.Join(c.serverTable(), c.replyTable(), c.syncTable(), c.hostTable(), c.nodeTable(), c.legacyTable(), c.applicationTable(), c.derived(), c.hostAdvice(), c.masterAdvice(), c.verdict())
}

func (c *Check) serverTable() string {
	n := c.plan.Network
	t := NewTable("server", "node", "kind", "ids", "covers", ">share", ">period ms", ">bound ms", ">deadline ms")
	for i, s := range n.Servers {
		g := c.plan.Servers[i]
		ids := units.IDs(s.Messages[0].Range())
		if len(s.Messages) > 1 {
			ids += " +" + strconv.Itoa(len(s.Messages)-1)
		}
		covers := "1 per " + units.Duration(roundUp(g.Interval))
		if s.Burst > 1 {
			covers += ", " + strconv.Itoa(s.Burst) + " at once"
		}
		period := s.Period
		if s.Kind.Spare() {
			covers, period = "nothing", 0
		}
		t.Add(s.Name, n.Nodes[s.Node].Name, string(s.Kind), ids, covers, units.Percent(g.Share),
			units.OptionalMillis(period), units.OptionalMillis(g.Bound), units.OptionalMillis(s.Deadline))
	}
	return t.Text("period ms", "share")
}

func (c *Check) nodeTable() string {
	if c.NoMaster {
		t := NewTable("node", "controller")
		for _, node := range c.Nodes {
			t.Add(node.Name, node.Controller)
		}
		return t.Text()
	}
	t := NewTable("node", ">guard ms", "controller", "no master", "control", "requests", ">cpu")
	for i, node := range c.plan.Network.Nodes {
		control, requests := "-", "-"
		if c.plan.Polls(i) {
			control, requests = units.ID(node.ControlID), "in spare room"
			if node.ControlPeriod > 0 {
				requests = fmt.Sprintf("%s reserved", units.Percent(c.plan.ControlShare(i)))
			}
		}
		t.Add(node.Name, units.Millis(c.plan.Network.Guard(i)), string(node.Controller), string(node.Fallback), control, requests, units.Percent(node.CPU))
	}
	return t.Text("cpu")
}

func (c *Check) legacyTable() string {
	if len(c.Legacy) == 0 {
		return ""
	}
	t := NewTable("legacy", "identifier", ">period ms", ">bound ms", ">servercan's frames ahead ms", ">deadline ms")
	for i, l := range c.plan.Network.Legacy {
		d := c.plan.Legacy[i]
		t.Add(l.Name, units.IDs(l.Range()), units.Millis(l.Period), units.OptionalMillis(d.Bound), units.Millis(d.Scheduled), units.OptionalMillis(l.Deadline))
	}
	return t.Text()
}

func (c *Check) applicationTable() string {
	if len(c.Applications) == 0 {
		return ""
	}
	t := NewTable("application", "placement", ">end-to-end bound ms", ">deadline ms")
	for i, app := range c.plan.Network.Applications {
		placement, bound := "denied", "-"
		if lease := c.leases[i]; lease != nil {
			placement, bound = Placement(c.plan.Network, lease), units.Millis(lease.Bound)
		}
		t.Add(app.Name, placement, bound, units.OptionalMillis(app.Deadline))
	}
	return t.Text()
}

// Placement says where the jobs of a lease run.
func Placement(n *network.Network, l *admission.Lease) string {
	var parts []string
	for i, job := range l.Application.Jobs {
		name := job.Name
		if name == "" {
			name = units.ID(job.Output.ID)
		}
		parts = append(parts, name+" on "+n.Nodes[l.Nodes[i]].Name)
	}
	return strings.Join(parts, ", ")
}

func (c *Check) derived() string {
	p, n := c.plan, c.plan.Network
	var out strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&out, "%-13s"+format+"\n", append([]any{label}, args...)...)
	}
	line("bus", "%s, policy %s, digest %s", units.Rates(n.Rates()), n.Policy, c.Digest)
	if masters := c.masters(); masters != "" {
		line("master", "%s", masters)
	}
	if n.NoMaster {
		line("express", "%s", c.catchUp())
	} else {
		c.cycleLines(line)
	}
	if p.Outside > 0 {
		line("outside", "%s of the bus for legacy frames and errors", units.Percent(p.Outside))
	}
	load := fmt.Sprintf("%s of the bus reserved, capacity %s", units.Percent(p.Utilization), units.Percent(p.Capacity))
	if n.NoMaster && !p.Overloaded() {
		load = units.Percent(p.Utilization) + " of the bus reserved"
	} else if p.Capacity > 0 {
		load += fmt.Sprintf(" (%s of it used)", units.Percent(p.Utilization/p.Capacity))
	}
	line("load", "%s", load)
	return out.String()
}

// masters says where the master runs, unless it just has a controller of its own.
func (c *Check) masters() string {
	var names []string
	for _, node := range c.Nodes {
		if node.Master {
			names = append(names, node.Name)
		}
	}
	switch list := strings.Join(names, ", "); {
	case c.NoMaster:
		return "none: each node holds its own servers to their rates"
	case names == nil:
		return ""
	case !c.MasterOnNodes:
		return "on its own host, and on " + list + "; one leads, the rest stand by"
	case len(names) > 1:
		return "on nodes " + list + "; one leads, the rest stand by"
	default:
		return "on node " + list + ", whose host and controller it shares"
	}
}

func (c *Check) masterAdvice() string {
	if !c.FitsWithoutMaster {
		return ""
	}
	return "With master: none and every server express, all deadlines would be met.\n"
}

func (c *Check) cycleLines(line func(label, format string, args ...any)) {
	p, n := c.plan, c.plan.Network
	length := units.Duration(p.Cycle)
	if n.Cycle.Length == 0 {
		length += " (derived)"
	}
	if p.LongestCycle != p.Cycle {
		length += ", at most " + units.Duration(p.LongestCycle)
	}
	line("cycle", "%s, mode %s, guard %s, turnaround %s, room for %s of messages", length, n.Cycle.Mode,
		units.Duration(n.Cycle.Guard), units.Duration(n.Cycle.Turnaround), units.Duration(p.Room))
	if p.GapWait > 0 {
		line("gaps", "STOP waits up to %s for a frame that may follow one", units.Duration(roundUp(p.GapWait)))
	}
	if n.Has(network.Express) {
		line("express", "its frames come between the others, so a cycle's length is no longer known to the bit")
		line("", "%s", c.catchUp())
	}
	line("trigger", "%s, %s (%s); standby %s; STOP %s", c.TriggerID, units.Count(p.TriggerFrames, "frame"), n.Cycle.Codec.Name(), c.StandbyID, c.StopID)
	line("takeover", "within %s of a master's last frame, plus the host's margin", units.Duration(roundUp(p.Takeover())))
	line("reservations", "%s", c.reservations())
}

// catchUp says how express servers come back after their host was held up for longer than it declared.
func (c *Check) catchUp() string {
	for _, g := range c.plan.Servers {
		if g.Peak > 0 && g.Peak < g.Interval {
			return fmt.Sprintf("after a fault it is within its bound again in %d times the time that it lost", (g.Interval+(g.Interval-g.Peak)/2)/(g.Interval-g.Peak))
		}
	}
	return "the bus has no room for it to catch up after a fault; give it max_age, or send less than it reserves"
}

func (c *Check) reservations() string {
	switch n := c.plan.Network; {
	case n.Reservations == 0:
		return "none: reservations is 0"
	case n.Policy == scheduler.Published:
		return "none: policy published has no bounds to keep"
	case !n.HostsKeepUp():
		return "none: there are no bounds to keep"
	case !c.plan.TakesRequests():
		return "none: a cycle has no room for a control frame; lengthen it"
	default:
		return fmt.Sprintf("up to %d at run time; an idle node is polled every %s", n.Reservations, units.Duration(c.plan.PollPeriod))
	}
}

func (c *Check) hostAdvice() string {
	if c.HostAdvice == "" {
		return ""
	}
	return c.HostAdvice + "\n"
}

func (c *Check) verdict() string {
	switch {
	case !c.Admitted:
		return "NOT ADMITTED\n" + strings.Join(c.Refusals, "\n") + "\n"
	case !c.plan.HasBounds():
		return "admitted by load alone: policy published has no bound\n"
	}
	return "admitted: each bound holds for the traffic under \"covers\", whatever others do\n"
}
