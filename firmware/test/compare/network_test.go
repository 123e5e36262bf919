package compare

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// subject is a random network, whose node "ecu" exists both in C and in Go.
type subject struct {
	text   string
	plan   *admission.Plan
	margin time.Duration
	header []byte

	// fd is set for a CAN FD bus.
	fd bool

	// aging lists the places of the node's servers that have a max_age.
	aging []int

	// index is its place among the driver's nodes.
	index int

	// name is that of the node, if it is not "ecu".
	name string
}

func load(t *testing.T, text string) *admission.Plan {
	n, err := network.Read("random.yaml", strings.NewReader(text))
	require.NoError(t, err, text)
	return admission.NewPlan(n)
}

const firstWithKinds, firstWithFD, subjectCount = 16, 22, 28

// newSubject takes the choices that change the node's code paths from the bits of index, so that
// 16 subjects have all their combinations. Later ones have the other kinds of server and
// ranges too, and the last ones CAN FD.
func newSubject(t *testing.T, index int) subject {
	d := newDice(index)
	kinds, fd := index >= firstWithKinds, index >= firstWithFD
	skipStop := !kinds && index%5 == 4 // which rules out legacy frames
	fallback := []string{"hold", "native"}[index>>1&1]
	mode, host, stall := pick(d, "reclaim", "carry", "fixed"), "", ""
	if kinds {
		mode, host, stall = "fixed", ", latency: "+pick(d, "100us", "400us"), ", stall: {length: 2ms, interval: 1s}"
	}
	var out strings.Builder
	rates := pick(d, "250k", "500k", "1M")
	if fd {
		// At equal rates, triggers stay classic.
		rates = "1M, data_bitrate: " + []string{"5M", "2M", "1M"}[index%3]
	}
	fmt.Fprintf(&out, "bus: {bitrate: %s}\nstandby: true\n", rates)
	fmt.Fprintf(&out, "cycle: {length: 8ms, codec: %s, mode: %s, skip_stop: %t, trigger_id: %s, stop_id: %s}\n",
		[]string{"zs", "plain"}[index&1], mode, skipStop,
		pick(d, "0x055", "0x000", "0x601"), pick(d, "0x7EF", "0x1FBFFFFF"))
	fmt.Fprintf(&out, "nodes: [{name: ecu, fallback: %s%s}, {name: a, cpu: 50%%%s}, {name: b, cpu: 50%%}]\nservers:\n", fallback, host, stall)
	servers := []int{6, 20 + d.IntN(130)}[index>>2&1]
	if kinds {
		servers = 12 + servers/4
	}
	free := d.Perm(0x400)
	id := func() string {
		base := uint32(0x100 + free[0])
		free = free[1:]
		if d.oneIn(3) {
			// Some start with the same 11 bits as the next identifier, which tests their order.
			base = pick(d, base, uint32(0x100+free[0]))
			return fmt.Sprintf("id: %s, extended: true", units.ID(wire.Extended(base<<18|d.Uint32N(1<<18))))
		}
		return "id: " + units.ID(wire.Standard(base))
	}
	format := func() string {
		code := pick(d, "zs", "zs", "zs", "plain")
		if fd && !d.oneIn(3) {
			return fmt.Sprintf("size: %d, codec: %s, fd: true", pick(d, d.IntN(65), d.IntN(65), 61+d.IntN(4)), code)
		}
		return fmt.Sprintf("size: %d, codec: %s", pick(d, d.IntN(9), 7, 8), code)
	}
	for i := range servers {
		node := []string{"a", "ecu", "b", "ecu"}[i%4]
		period := time.Duration(servers*(3+d.IntN(4))) * 2 * time.Millisecond
		fmt.Fprintf(&out, "  - name: s%d\n    node: %s\n    queue: %d\n", i, node, pick(d, 1, 2, 3, 8, 64))
		kind, messages := pick(d, network.TBS, network.TBS, network.CBS), 1+d.IntN(3)
		if kinds {
			kind = []network.Kind{network.Sync, network.Express, kind, network.Sync, network.Background}[i%5]
		}
		switch {
		// A cbs server's interval need not be whole microseconds, as the C node's fallback needs
		// to keep exact step with Go.
		case kind == network.CBS && node == "ecu" && fallback == "native":
			kind = network.TBS
		case kind == network.CBS:
			out.WriteString("    budget: 2ms\n")
		case kind == network.Sync:
			period, messages = 8*time.Millisecond<<d.IntN(3)*time.Duration(1+servers/20), 1
		case kind == network.Express:
			fmt.Fprintf(&out, "    burst: %d\n    jitter: %s\n", 1+d.IntN(3), units.Duration(pick(d, 0, d.time(2*period))))
		}
		fmt.Fprintf(&out, "    kind: %s\n", kind)
		if kind != network.Sync || node != "a" { // which stalls
			fmt.Fprintf(&out, "    overflow: %s\n", pick(d, "refuse", "drop_oldest", "keep_latest"))
		}
		if kind != network.Background {
			fmt.Fprintf(&out, "    period: %s\n", units.Duration(period))
		}
		if kinds && d.oneIn(2) {
			fmt.Fprintf(&out, "    max_age: %s\n", units.Duration(time.Microsecond+d.time(pick(d, 10*time.Millisecond, 2*period))))
		}
		fmt.Fprintf(&out, "    traffic: {kind: %s, period: %s}\n    messages:\n", pick(d, "periodic", "sporadic", "burst"), units.Duration(period))
		for range messages {
			fmt.Fprintf(&out, "      - {%s, %s}\n", id(), format())
		}
	}
	if kinds {
		// Two ranges surround the protocol's own identifiers, or some of them.
		ranged := []string{"{id: 0x000, mask: 0x780, " + format() + "}", "{id: 0x01540000, mask: 0x1FF00000, extended: true, size: 8}",
			"{id: 0x500, mask: 0x7F0, shared: true, size: 8}", "{id: 0x510, shared: true, " + format() + "}"}
		sharer := map[string]string{"hold": "ecu", "native": "a"}[fallback]
		for i, entry := range []struct{ node, messages string }{
			{pick(d, "a", "ecu"), ranged[0]}, {"b", ranged[2] + ", " + ranged[3]}, {sharer, ranged[2] + ", " + ranged[3]}, {pick(d, "a", "ecu"), ranged[1]},
		} {
			fmt.Fprintf(&out, "  - {name: r%d, node: %s, period: 40ms, queue: 3, overflow: %s, messages: [%s]}\n",
				i, entry.node, pick(d, "refuse", "keep_latest"), entry.messages)
		}
	}
	if !skipStop {
		fmt.Fprintf(&out, "legacy:\n  - {%s, size: 8, period: 50ms}\n  - {%s, size: 2, period: 70ms}\n", id(), id())
	}
	if kinds {
		fmt.Fprintf(&out, "  - {id: 0x520, mask: 0x7F0, period: 60ms, fd: %t}\n", fd)
	}
	out.WriteString(`applications:
  - name: others
    period: 100ms
    active: 700ms
    rest: 200ms
    jobs:
      - {name: first, budget: 1ms, nodes: [a], sends: {id: 0x640, size: 8}}
      - {name: second, budget: 1ms, nodes: [b]}
`)
	s := subject{text: out.String(), index: index, fd: fd}
	s.plan = load(t, s.text)
	for place, server := range s.plan.Network.Servers {
		if server.Node == s.node() && server.MaxAge > 0 {
			s.aging = append(s.aging, place)
		}
	}

	s.margin = []time.Duration{0, 3 * time.Millisecond}[index>>3&1]
	if kinds {
		s.margin = pick(d, 0, time.Millisecond)
	}
	s.margin += (time.Microsecond - s.plan.Silence%time.Microsecond) % time.Microsecond // The C node counts whole microseconds.
	var err error
	s.header, err = cheader.Generate(s.plan, cheader.Options{Node: "ecu", Prefix: fmt.Sprintf("n%d", index), Margin: s.margin})
	require.NoError(t, err)
	return s
}

func (s subject) node() int { return s.plan.Network.NodeIndex(cmp.Or(s.name, "ecu")) }

func (s subject) silence() time.Duration { return s.plan.Silence + s.margin }

// messages returns those that the node sends, or those that it receives, in the file's order.
func (s subject) messages(own bool) (messages []network.Message) {
	for _, server := range s.plan.Network.Servers {
		if own == (server.Node == s.node()) {
			messages = append(messages, server.Messages...)
		}
	}
	return messages
}
