package campaign

import (
	"fmt"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// message returns the keys of a new message, and its time with its node's gaps.
func (d *draft) message(node int) (keys string, slot time.Duration) {
	m := d.drawMessage(false)
	return messageKeys(m), d.slot(m) + 2*d.time(d.nodes[node].gap)
}

// addExpress adds servers that take up to a third of the bus with no grant.
func (d *draft) addExpress() {
	count, share := 1+d.IntN(6), d.between(0.01, 0.33)
	for i := range count {
		node := d.IntN(len(d.nodes))
		if n := &d.nodes[node]; n.gap > 0 {
			n.priority = false // A file may not have all three.
		}
		message, slot := d.message(node)
		period := time.Duration(float64(slot) * float64(count) / share * d.between(1, 3))
		if d.nodes[node].gap > 0 {
			period *= 8
		} else if !d.nodes[node].priority && d.chance(0.2) {
			second, _ := d.message(node)
			message, period = message+", "+second, 2*period
		}
		d.unpolled += fmt.Sprintf("  - {name: e%d, kind: express, node: n%d, period: %s, burst: %d, jitter: %s, overflow: %s, messages: [%s], traffic: {kind: %s, payload: %s}}\n",
			i, node, units.Duration(period), pick(d.Rand, 1, 1, 1, 3), scaled(period, pick(d.Rand, 0, 0, 0.4)), pick(d.Rand, "refuse", "refuse", "drop_oldest", "keep_latest"), message,
			pick(d.Rand, "hostile", "hostile", "periodic", "sporadic", "flood"), pick(d.Rand, "zeros", "random"))
	}
}

func (d *draft) addBackground() {
	for i := range 1 + d.IntN(2) {
		node := d.IntN(len(d.nodes))
		message, _ := d.message(node)
		d.unpolled += fmt.Sprintf("  - {name: b%d, kind: background, node: n%d, messages: [%s], traffic: {kind: flood, active: %s, rest: %s}}\n",
			i, node, message, d.bits(500+d.IntN(60_000)), d.bits(500+d.IntN(30_000)))
	}
}

// addSync adds sync servers, and lengthens the cycle by what they may take of one.
func (d *draft) addSync(expiring bool) {
	nodes, messages := make([]int, 1+d.IntN(8)), []string{}
	for i := range nodes {
		nodes[i] = d.IntN(len(d.nodes))
		message, slot := d.withReplies(d.drawMessage(false))
		messages, d.cycle = append(messages, message), d.cycle+slot+2*d.time(d.nodes[nodes[i]].gap)
	}
	for i, node := range nodes {
		every, phase := pick(d.Rand, 1, 1, 2, 3, 4, 10), ""
		if d.chance(0.3) {
			phase = fmt.Sprintf(", phase: %d", d.IntN(every))
		}
		if expiring && d.chance(0.1) {
			phase += ", max_age: " + scaled(d.cycle, d.between(0.5, 4))
		}
		d.unpolled += fmt.Sprintf("  - {name: t%d, kind: sync, node: n%d, period: %s%s, messages: [%s], traffic: {kind: %s, offset: %s}}\n",
			i, node, units.Duration(time.Duration(every)*d.cycle), phase, messages[i], pick(d.Rand, "periodic", "periodic", "periodic", "sporadic"),
			d.bits(pick(d.Rand, 0, 0, d.nodes[node].latency, d.IntN(2*d.nodes[node].latency+1))))
	}
}

// withDeadlines gives some servers a deadline below their bound. It returns c itself if no such
// network is admitted.
func (d *draft) withDeadlines(c Case) (Case, error) {
	part, tightness := pick(d.Rand, 0.1, 0.3, 1), d.between(0.1, 0.9)
	for range 3 {
		var pairs []string
		for i, s := range c.Plan.Network.Servers {
			if bound := c.Plan.Servers[i].Bound; s.Kind.Polled() && d.chance(part) {
				least := min(bound, 2*c.Plan.Patience+s.Jitter+time.Duration(s.Burst-1)*s.Period)
				deadline := least + time.Duration(float64(bound-least)*d.between(tightness, 1))
				pairs = append(pairs, "{name: "+s.Name+",", fmt.Sprintf("{name: %s, deadline: %s,", s.Name, units.Duration(min(deadline, network.MaxPeriod))))
			}
		}
		tight, err := plan(c.Seed, strings.NewReplacer(pairs...).Replace(c.Text))
		if err != nil || tight.Plan.Admitted() {
			return tight, err
		}
		part, tightness = part/2, (tightness+1)/2
	}
	return c, nil
}
