package network

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/scheduler"
	"github.com/servercan/servercan/wire"
)

const (
	defaultGuard        = 200 * time.Microsecond
	defaultReservations = 16
	maxCycle            = 10 * time.Second
	maxAvoided          = 256
)

func (p *parser) network(v value) *Network {
	m := p.mapping(v, "bus", "servers", "version", "cycle", "policy", "nodes", "legacy",
		"reservations", "applications", "standby", "faults", "master", "codec")
	if !p.knowsVersion(m) {
		return nil
	}
	n := &Network{
		File:    p.file,
		Policy:  choice(m.get("policy"), scheduler.Holdoff, scheduler.Published),
		Standby: m.get("standby").flag(),
	}
	p.bus(m.require("bus", "{bitrate: 500k}"), n)
	cycle := p.cycle(m.get("cycle"), n)
	p.master(m.get("master"), n)
	if !n.NoMaster {
		n.Reservations = defaultReservations
	}
	n.Reservations = m.get("reservations").integer(n.Reservations, 0, maxReservations)
	p.defaultCodec = scalar(m.get("codec"), codec.ZS, p.codec)
	servers := m.require("servers", "[{name: brake, node: chassis, period: 10ms, messages: [{id: 0x120, size: 6}]}]")
	queued := 0
	var phases []value
	for _, item := range servers.items(1, MaxServers) {
		s, phase := p.server(item, n)
		n.Servers, phases, queued = append(n.Servers, s), append(phases, phase), queued+s.Queue
	}
	p.phases(phases, n)
	if queued > maxQueued {
		servers.failf("the queues hold %d messages in all, and the limit is %d; shorten them with queue", queued, maxQueued)
	}
	for _, item := range m.get("nodes").items(0, maxListed) {
		p.node(item, n)
	}
	for _, item := range m.get("legacy").items(0, maxListed) {
		n.Legacy = append(n.Legacy, p.legacy(item))
	}
	for _, item := range m.get("applications").items(0, maxListed) {
		n.Applications = append(n.Applications, p.application(item))
	}
	for _, item := range m.get("faults").items(0, maxListed) {
		n.Faults = append(n.Faults, p.fault(item, n))
	}
	p.joinMasters(m.get("master"), cycle, n)
	p.checkMasters(m, n)
	p.checkReplies(n)
	p.assignIDs(cycle, n)
	p.deriveGuards(cycle, n)
	p.warnOfHosts(m.get("master"), cycle, n)
	p.checkSync(cycle, n)
	p.checkExpress(n)
	p.checkSharing(n)
	p.checkCycle(cycle, n)
	n.Warnings = p.warnings
	return n
}

func (p *parser) knowsVersion(m mapping) bool {
	version := m.get("version")
	if version.integer(formatVersion, 1, 1<<30) == formatVersion {
		return true
	}
	p.problems = nil // A later format's keys are no mistakes.
	version.failf("this program reads version %d of the file; upgrade servercan or correct the version", formatVersion)
	return false
}

func (p *parser) bus(v value, n *Network) {
	m := p.mapping(v, "bitrate", "data_bitrate", "errors", "drift", "avoid")
	if v.present() {
		n.Bitrate = scalar(m.require("bitrate", "500k"), 0, units.ParseBitrate)
	}
	p.dataBitrate(m.get("data_bitrate"), n)
	n.Drift = scalar(m.get("drift"), 0, units.ParseDrift)
	for _, item := range m.get("avoid").items(0, maxAvoided) {
		if ids, valid := p.mapping(item, "id", "extended", "mask").ids(); valid {
			n.Avoid = append(n.Avoid, ids)
		}
	}
	if v := m.get("errors"); v.present() {
		errors := p.mapping(v, "interval", "burst")
		n.Errors.Interval = errors.require("interval", "100ms").duration(0, MinPeriod, maxSpan)
		n.Errors.Burst = errors.get("burst").integer(1, 1, MaxBurst)
		p.warnOfErrors(errors.get("burst"), n.Errors.Burst)
	}
}

// warnOfErrors names the bursts that take a controller out of the bound's model. Each error
// adds 8 to its sender's count, which makes it error-passive at 128 and bus-off at 256.
func (p *parser) warnOfErrors(v value, burst int) {
	const passive, busOff = 128 / 8, 256 / 8
	if burst >= busOff {
		p.warnf(v.line(), "%d errors in a row put a sender bus-off, and no bound covers that; the bounds allow for %d only if they strike different senders, fewer than %d each",
			busOff, burst, passive)
	} else if burst >= passive {
		p.warnf(v.line(), "%d errors in a row make a sender error-passive, and it then pauses for 8 bits after each frame; give the master and every node a gap of at least that",
			passive)
	}
}

func (p *parser) cycle(v value, n *Network) mapping {
	m := p.mapping(v, "length", "mode", "guard", "turnaround", "trigger_id", "standby_id", "stop_id", "codec", "skip_stop", "min_length", "fd")
	c := &n.Cycle
	c.Length = m.get("length").duration(0, MinPeriod, maxCycle)
	c.MinLength = m.get("min_length").duration(0, 0, maxCycle)
	c.Mode = choice(m.get("mode"), Reclaim, Carry, Fixed)
	c.Guard = m.get("guard").duration(defaultGuard, 0, maxCycle)
	c.Turnaround = m.get("turnaround").duration(c.Guard/2, 0, maxCycle)
	c.SkipStop = m.get("skip_stop").flag()
	c.FD = m.fdWords(n)
	c.Codec = codec.ZS
	if choice(m.get("codec"), "zs", "plain") == "plain" {
		c.Codec = codec.Plain
	}
	return m
}

// addNode returns the index of a node, which is added with its defaults if it is new.
func (p *parser) addNode(name string, line int, n *Network) int {
	index, known := p.nodes[name]
	if !known {
		index, p.nodes[name] = len(n.Nodes), len(n.Nodes)
		p.warnOfTwin(name, line)
		n.Nodes = append(n.Nodes, Node{Name: name, Latency: n.Cycle.Guard / 2, Fallback: Hold, Controller: FIFO})
	}
	return index
}

// warnOfTwin notices a node that is probably another one, spelt differently.
func (p *parser) warnOfTwin(name string, line int) {
	key := strings.Trim(strings.ToLower(norm.NFKC.String(name)), " .,;")
	if twin, known := p.spellings[key]; known {
		p.warnf(line, "%q and %q are two nodes; if they are meant to be one, spell them alike", name, twin)
	}
	p.spellings[key] = name
}

func (p *parser) nodeIndex(v value) int {
	name := v.name("")
	index, known := p.nodes[name]
	if !known && name != "" {
		remedy := "list it under nodes"
		if len(p.problems) < shownProblems {
			if best := closest(name, slices.Sorted(maps.Keys(p.nodes))); best != "" {
				remedy = fmt.Sprintf("did you mean %q?", best)
			}
		}
		v.failf("there is no node %q; %s", name, remedy)
	}
	return index
}

func (p *parser) node(v value, n *Network) {
	m := p.mapping(v, slices.Concat([]string{"name"}, hostKeys,
		[]string{"controller", "guard", "fallback", "control_id", "control_period", "cpu", "master"})...)
	name := m.require("name", "chassis").name("")
	p.unique(m.get("name"), "node name "+name)
	index := p.addNode(name, m.get("name").line(), n)
	node := &n.Nodes[index]
	host := m.host(node.Latency)
	node.Profile, node.Latency, node.Gap, node.Stall = host.Profile, host.Latency, host.Gap, host.Stall
	node.Guard = m.get("guard").duration(0, 1, maxCycle)
	node.Controller = choice(m.get("controller"), FIFO, Priority)
	node.Master = m.get("master").flag()
	node.Fallback = choice(m.get("fallback"), Hold, Native)
	node.ControlPeriod = m.get("control_period").duration(0, MinPeriod, MaxPeriod)
	node.CPU = m.get("cpu").share(0)
	node.ControlID, node.HasControl = m.get("control_id").protocolID(false)
	if node.HasControl {
		p.ids = append(p.ids, ownID(node.ControlID, m.get("control_id").line(), "the control_id of "+name))
	}
	if n.Reservations == 0 {
		m.get("control_id").refuse("with reservations: 0 nodes make no requests; remove control_id")
		m.get("control_period").refuse("with reservations: 0 nodes make no requests; remove control_period")
	}
}

func (p *parser) legacy(v value) Legacy {
	m := p.mapping(v, "id", "size", "period", "name", "extended", "mask", "burst", "jitter", "deadline", "traffic", "fd", "brs")
	fd := m.fd()
	l := Legacy{Size: m.size(fd), FD: fd, NoBRS: m.noBRS(fd), Arrivals: m.arrivals(), Deadline: m.get("deadline").duration(0, 1, maxSpan), Line: v.line()}
	ids, valid := m.ids()
	l.ID, l.Open = ids.ID, ids.Open
	l.Name = m.get("name").name(units.ID(l.ID))
	l.Period = m.require("period", "20ms").duration(MaxPeriod, MinPeriod, MaxPeriod)
	l.Traffic = p.traffic(m.get("traffic"), l.Period, l.Arrivals)
	if valid {
		// A frame that lost to STOP would hold up the rest of its range.
		p.ids = append(p.ids, idUse{Range: ids, line: m.get("id").line(), owner: "a legacy message", beatsStop: ids.Open != 0})
	}
	return l
}

// rate returns the bit rate for derived values, also if the file's own is wrong.
func (n *Network) rate() wire.Bitrate {
	if n.Bitrate == 0 {
		return wire.MaxBitrate
	}
	return n.Bitrate
}
