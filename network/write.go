package network

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"go.einride.tech/can"
	"go.yaml.in/yaml/v3"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// writer turns a network back into the YAML tree of a file, so that the parser is the only judge.
// A new key needs a line here and no rule: [put] leaves it out if it is zero, and [putFilled] is
// for a key whose zero differs from its default.
type writer struct {
	n *Network

	// filled is set if the network has its defaults, so that its zeros are meant, and a field may
	// hold what was derived from another.
	filled bool

	// places names the part of the network that each line of the tree stands for, from line 1.
	places []string

	// codecs holds those of the messages by name, since a program may bring its own.
	codecs map[string]codec.Codec

	// problems are the mistakes that a file could not make.
	problems []Problem
}

func newWriter(n *Network) *writer {
	return &writer{n: n, filled: n.Policy != "" && n.Cycle.Codec != nil && n.Cycle.StopID != 0, codecs: map[string]codec.Codec{}}
}

func (w *writer) network() *yaml.Node {
	n, b := w.n, w.block("")
	bus := b.child("bus", "")
	put(bus, "bitrate", n.Bitrate)
	put(bus, "data_bitrate", n.DataBitrate)
	put(bus, "drift", n.Drift)
	if n.Errors != (ErrorRate{}) {
		errors := bus.child("errors", "Errors")
		put(errors, "interval", n.Errors.Interval)
		put(errors, "burst", n.Errors.Burst)
	}
	putList(bus, "avoid", "Avoid", n.Avoid, block.ids)
	b.child("cycle", "Cycle").cycle(n.Cycle)
	carried := slices.ContainsFunc(n.Nodes, func(node Node) bool { return node.Master })
	if n.NoMaster {
		put(b, "master", "none")
	} else if carried && w.filled && !n.MasterOnNodes || n.Master != (Host{}) && (!carried || !n.MasterOnNodes) {
		b.child("master", "Master").host(n.Master)
	}
	put(b, "policy", n.Policy)
	putFilled(b, "reservations", n.Reservations)
	put(b, "standby", n.Standby)
	putList(b, "nodes", "Nodes", n.Nodes, block.ecu)
	putList(b, "servers", "Servers", n.Servers, block.server)
	putList(b, "legacy", "Legacy", n.Legacy, block.legacy)
	putList(b, "applications", "Applications", n.Applications, block.application)
	putList(b, "faults", "Faults", n.Faults, block.fault)
	return b.node
}

func (b block) cycle(c Cycle) {
	put(b, "length", c.Length)
	put(b, "min_length", c.MinLength)
	put(b, "mode", c.Mode)
	putFilled(b, "guard", c.Guard)
	putFilled(b, "turnaround", c.Turnaround)
	b.protocolID("trigger_id", c.TriggerID, b.filled)
	b.protocolID("standby_id", c.StandbyID, b.filled)
	b.protocolID("stop_id", c.StopID, b.filled)
	b.codec(c.Codec)
	put(b, "skip_stop", c.SkipStop)
	putFilled(b, "fd", c.FD)
}

func (b block) host(h Host) {
	put(b, "profile", h.Profile)
	putFilled(b, "latency", h.Latency)
	putFilled(b, "gap", h.Gap)
	if h.Stall != (Pause{}) || b.filled {
		stall := b.child("stall", "Stall")
		putFilled(stall, "length", h.Stall.Length)
		put(stall, "interval", h.Stall.Interval)
	}
}

func (b block) ecu(node Node) {
	put(b, "name", node.Name)
	b.host(node.Host())
	put(b, "guard", node.Guard)
	put(b, "controller", node.Controller)
	put(b, "master", node.Master)
	put(b, "fallback", node.Fallback)
	if !b.filled || b.n.Reservations != 0 {
		b.protocolID("control_id", node.ControlID, node.HasControl)
	}
	put(b, "control_period", node.ControlPeriod)
	put(b, "cpu", node.CPU)
}

func (b block) server(s Server) {
	put(b, "name", s.Name)
	if len(b.n.Nodes) > 0 || s.Node != 0 {
		put(b, "node", b.nodeName(s.Node))
	}
	put(b, "kind", s.Kind)
	if !b.filled || s.Bandwidth == 0 && !s.Kind.Spare() {
		put(b, "period", s.Period)
	}
	put(b, "bandwidth", s.Bandwidth)
	put(b, "budget", s.Budget)
	put(b, "deadline", s.Deadline)
	put(b, "max_age", s.MaxAge)
	if s.HasPhase || s.Phase != 0 {
		put(b, "phase", fmt.Sprintf("%dns", s.Phase))
	}
	b.arrivals(s.Arrivals)
	put(b, "queue", s.Queue)
	put(b, "overflow", s.Overflow)
	to := 0
	putList(b, "messages", "Messages", s.Messages, func(b block, m Message) {
		b.message(m)
		putList(b, "replies", "Replies", slices.DeleteFunc(slices.Clone(s.Replies), func(r Reply) bool { return r.To != to }), block.reply)
		to++
	})
	if slices.ContainsFunc(s.Replies, func(r Reply) bool { return r.To < 0 || r.To >= len(s.Messages) }) {
		b.failf("a reply answers a message that the server does not have; correct its To")
	}
	b.child("traffic", "Traffic").traffic(s.Traffic)
}

func (b block) arrivals(a Arrivals) {
	put(b, "burst", a.Burst)
	put(b, "jitter", a.Jitter)
}

func (b block) message(m Message) {
	b.ids(m.Range())
	put(b, "shared", m.Shared)
	putFilled(b, "size", m.Size)
	put(b, "fd", m.FD)
	b.codec(m.Codec)
}

func (b block) reply(r Reply) {
	b.ids(r.Message().Range())
	putFilled(b, "size", r.Size)
	put(b, "fd", r.FD)
	put(b, "within", fmt.Sprintf("%dns", r.Within))
}

func (b block) legacy(l Legacy) {
	put(b, "name", l.Name)
	b.ids(l.Range())
	putFilled(b, "size", l.Size)
	put(b, "fd", l.FD)
	if l.NoBRS {
		put(b, "brs", "false")
	}
	put(b, "period", l.Period)
	put(b, "deadline", l.Deadline)
	b.arrivals(l.Arrivals)
	b.child("traffic", "Traffic").traffic(l.Traffic)
}

func (b block) traffic(t Traffic) {
	put(b, "kind", t.Kind)
	b.span(t.Span)
	put(b, "period", t.Period)
	put(b, "offset", t.Offset)
	putFilled(b, "jitter", t.Jitter)
	if !b.filled || t.Kind == Sporadic {
		put(b, "mean", t.Mean)
	}
	if !b.filled && t.Count != 1 || t.Kind == Burst {
		put(b, "count", t.Count)
	}
	if len(t.Pattern) > 0 && cmp.Or(t.Payload, PatternPayload) == PatternPayload {
		put(b, "payload", hex.EncodeToString(t.Pattern))
	} else {
		put(b, "payload", t.Payload)
	}
}

func (b block) span(s Span) {
	put(b, "from", s.From)
	put(b, "until", s.Until)
	put(b, "active", s.Active)
	put(b, "rest", s.Rest)
}

func (b block) application(a Application) {
	put(b, "name", a.Name)
	put(b, "deadline", a.Deadline)
	put(b, "period", a.Period)
	put(b, "burst", a.Burst)
	b.span(a.Span)
	putList(b, "jobs", "Jobs", a.Jobs, block.job)
}

func (b block) job(job Job) {
	put(b, "name", job.Name)
	put(b, "budget", job.Budget)
	put(b, "period", job.Period)
	put(b, "work", job.Work)
	if job.Timed {
		put(b, "trigger", "time")
	}
	nodes := b.add("nodes", &yaml.Node{Kind: yaml.SequenceNode, Line: b.node.Line})
	for _, index := range job.Nodes {
		nodes.Content = append(nodes.Content, b.text(b.nodeName(index)))
	}
	if job.Output != nil {
		sends := b.child("sends", "Output")
		sends.message(job.Output.Message)
		put(sends, "period", job.Output.Period)
	}
}

func (b block) fault(f Fault) {
	put(b, "kind", f.Kind)
	b.span(f.Span)
	if f.Target != AnyFrame {
		put(b, "target", f.Target)
	}
	put(b, "node", f.Node)
	put(b, "rate", f.Rate)
	put(b, "every", f.Every)
}

func (b block) ids(r wire.Range) {
	put(b, "id", units.ID(r.ID))
	put(b, "extended", r.ID.IsExtended())
	if r.Open != 0 {
		put(b, "mask", fmt.Sprintf("0x%X", r.Mask()))
	}
}

func (b block) protocolID(key string, id wire.ID, zeroIsMeant bool) {
	if id.IsExtended() != (id.Value() > can.MaxID) {
		b.failf("%s %s must have 11 bits if it is at most 0x7FF, and 29 otherwise; make it with wire.Standard or wire.Extended", key, units.ID(id))
	} else if id != 0 || zeroIsMeant {
		put(b, key, units.ID(id))
	}
}

func (b block) codec(c codec.Codec) {
	if c != nil {
		b.codecs[c.Name()] = c
		put(b, "codec", c.Name())
	}
}

// nodeName returns some name also for a wrong index, so that the mistake is reported once.
func (b block) nodeName(index int) string {
	nodes := b.n.Nodes
	if index >= 0 && index < len(nodes) {
		return nodes[index].Name
	}
	b.failf("there is no node %d, since Nodes has %d; list it there, or correct the index", index, len(nodes))
	if len(nodes) > 0 {
		return nodes[0].Name
	}
	return b.place(b.node.Line)
}

// block is a mapping that is being written, all on one line.
type block struct {
	*writer
	node *yaml.Node
}

func (w *writer) block(place string) block {
	w.places = append(w.places, place)
	return block{w, &yaml.Node{Kind: yaml.MappingNode, Line: len(w.places)}}
}

func (w *writer) place(line int) string {
	if line < 1 || line > len(w.places) {
		return ""
	}
	return w.places[line-1]
}

func (b block) failf(format string, args ...any) {
	b.problems = append(b.problems, Problem{b.n.File, b.node.Line, fmt.Sprintf(format, args...)})
}

func (b block) inner(field string) block {
	if outer := b.place(b.node.Line); outer != "" {
		field = outer + "." + field
	}
	return b.block(field)
}

func (b block) child(key, field string) block {
	child := b.inner(field)
	b.add(key, child.node)
	return child
}

func (b block) add(key string, content *yaml.Node) *yaml.Node {
	b.node.Content = append(b.node.Content, b.text(key), content)
	return content
}

func (b block) text(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: text, Line: b.node.Line}
}

type plain interface {
	~string | ~bool | ~int | ~int64 | ~uint32 | ~float64
}

func put[T plain](b block, key string, v T) {
	var zero T
	if v != zero {
		b.add(key, b.text(spell(v)))
	}
}

func putFilled[T plain](b block, key string, v T) {
	var zero T
	if v != zero || b.filled {
		b.add(key, b.text(spell(v)))
	}
}

func spell[T plain](v T) string {
	if d, ok := any(v).(time.Duration); ok && d > 0 {
		return units.Duration(d)
	}
	return fmt.Sprint(v)
}

func putList[T any](b block, key, field string, items []T, write func(block, T)) {
	list := b.add(key, &yaml.Node{Kind: yaml.SequenceNode, Line: b.node.Line})
	for i, item := range items {
		entry := b.inner(fmt.Sprintf("%s[%d]", field, i))
		write(entry, item)
		list.Content = append(list.Content, entry.node)
	}
}
