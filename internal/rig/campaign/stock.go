package campaign

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// withReplies returns the keys and the bus time of a message, which now and then draws replies.
func (d *draft) withReplies(m network.Message) (keys string, slot time.Duration) {
	if !d.replies || m.Shared || d.stock.IntN(3) > 0 {
		return messageKeys(m), d.slot(m)
	}
	m.Codec = codec.Plain
	var replies []string
	slot = d.slot(m)
	for range pick(d.stock, 1, 1, 1, 2, 4) {
		r := network.Message{ID: d.freshID(0, 0x7D0), Size: d.stock.IntN(9), Codec: codec.Plain}
		slot += d.slot(r)
		replies = append(replies, fmt.Sprintf("{%s, size: %d, within: %s}", idKeys(r.ID), r.Size, d.bits(pick(d.stock, 0, 5, 60, 200, 800))))
	}
	return strings.TrimSuffix(messageKeys(m), "}") + ", replies: [" + strings.Join(replies, ", ") + "]}", slot
}

// carryMasters puts masters on some nodes, and returns the bits that they add to a cycle.
func (d *draft) carryMasters() (bits int) {
	for i := range d.nodes[:pick(d.stock, 1, 1, 2)] {
		if n := &d.nodes[i]; n.gap == 0 || !d.express {
			n.master, d.masterGap, bits = true, d.masterGap || n.gap > 0, max(bits, 2*n.latency, 2*n.gap)
		}
	}
	return bits
}

// Loops runs one control loop in the shortest cycle that is admitted, so that every overlap which the
// analysis counts on must happen. It has a computer that carries the master, stock motors and perhaps boards
// with a node. Some of its motors die. One case in eight is instead a bus with no master.
func Loops(ctx context.Context, seed uint64, cycles int) (Tally, error) {
	c := loopCase(seed, false)
	if c.Plan == nil {
		return Tally{Excused: map[string]int{"loops that no period admits": 1}}, nil
	}
	return runBounded(ctx, c, time.Duration(cycles)*c.Plan.Network.Servers[0].Period)
}

func loopCase(seed uint64, leaseless bool) Case {
	d := &draft{Rand: rand.New(rand.NewPCG(seed, 9)), ids: map[uint32]bool{}}
	d.rate = pick[wire.Bitrate](d.Rand, 250_000, 500_000, 1_000_000)
	text := d.loop()
	if seed%8 == 0 {
		text = d.masterless()
	}
	if leaseless {
		text = strings.Replace(text, "reservations: 2", "reservations: 0", 1)
	}
	var best Case
	for low, high := 100, 100_000; high-low > 1; {
		middle := (low + high) / 2
		c, err := plan(seed, strings.NewReplacer("PERIOD", d.bits(middle), "TWICE", d.bits(2*middle)).Replace(text))
		if err == nil && c.Plan.Admitted() {
			best, high = c, middle
		} else {
			low = middle
		}
	}
	return best
}

func (d *draft) loop() string {
	host := func() string { return "profile: rt-linux, latency: " + d.bits(pick(d.Rand, 10, 50, 100, 300, 1000)) }
	head := fmt.Sprintf("bus: {bitrate: %d}\ncodec: plain\nreservations: %d\nnodes:\n  - {name: pc, %s, master: true, controller: %s%s}\n",
		d.rate, pick(d.Rand, 0, 0, 0, 2), host(), pick(d.Rand, "fifo", "fifo", "priority"), pick(d.Rand, "", "", d.stall()))
	servers, faults := "servers:\n", "faults:\n"
	ordered, within, motors := d.chance(0.6), pick(d.Rand, 0, 30, 200, 700), pick(d.Rand, 0, 1, 3, 6, 8)
	for i := range motors {
		command, reply := d.freshID(0x100, 0x2FF), d.freshID(0x300, 0x5FF)
		if !ordered {
			command, reply = d.freshID(0x100, 0x5FF), pick(d.Rand, d.freshID(0x100, 0x5FF), 0x600)
		}
		servers += fmt.Sprintf("  - {name: m%d, node: pc, kind: sync, period: PERIOD, messages: [{%s, size: %d, replies: [{%s, size: %d, within: %s}]}], traffic: {kind: %s, payload: zeros}}\n",
			i, idKeys(command), pick(d.Rand, 8, 8, 0), idKeys(reply), pick(d.Rand, 8, 8, 2), d.bits(within), pick(d.Rand, "periodic", "periodic", "periodic", "sporadic"))
		if d.chance(0.2) {
			faults += fmt.Sprintf("  - {kind: dead, node: m%d, from: 50ms}\n", i)
		}
	}
	// Rare turns in one phase leave the other cycles light.
	rarely := pick(d.Rand, "period: PERIOD", "period: TWICE, phase: 0")
	for i := range max(d.IntN(6), 1-motors) {
		head += fmt.Sprintf("  - {name: n%d, %s, master: %t}\n", i, host(), d.chance(0.1))
		for _, node := range []string{fmt.Sprint("n", i), "pc"} {
			servers += fmt.Sprintf("  - {name: t%d%s, node: %[2]s, kind: sync, "+pick(d.Rand, "period: PERIOD", rarely)+", messages: [{%s}], traffic: {payload: zeros}}\n", i, node, idKeys(d.freshID(0x100, 0x2FF)))
		}
	}
	if d.chance(0.4) {
		servers += fmt.Sprintf("  - {name: update, node: pc, kind: background, messages: [{id: %d}], traffic: {kind: flood, payload: zeros}}\n", pick(d.Rand, 0x0F0, 0x6A0))
	}
	if d.chance(0.3) {
		servers += fmt.Sprintf("  - {name: stop, node: pc, kind: express, period: %s, messages: [{id: 0x010}], traffic: {kind: hostile}}\n", d.bits(5000+d.IntN(20_000)))
	}
	return head + servers + strings.TrimSuffix(faults, "faults:\n")
}

func (d *draft) masterless() string {
	text := fmt.Sprintf("bus: {bitrate: %d}\nmaster: none\nnodes:\n", d.rate)
	for i := range 4 {
		text += fmt.Sprintf("  - {name: n%d, profile: mcu, latency: %s, controller: %s}\n", i, d.bits(d.IntN(300)), pick(d.Rand, "fifo", "priority"))
	}
	text += "servers:\n"
	for i := range 2 + d.IntN(12) {
		text += fmt.Sprintf("  - {name: e%d, node: n%d, kind: express, period: PERIOD, burst: %d, messages: [{%s}], traffic: {kind: %s}}\n",
			i, d.IntN(4), pick(d.Rand, 1, 1, 2), idKeys(d.freshID(0x100, 0x5FF)), pick(d.Rand, "hostile", "periodic", "flood"))
	}
	return text
}
