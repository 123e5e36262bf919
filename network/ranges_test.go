package network_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// pair is a file with two servers on lines 3 and 4, and whatever follows them.
func pair(a, b, rest string) string {
	return fmt.Sprintf("bus: {bitrate: 250k}\nservers:\n  - {name: a, period: 10ms, messages: [%s]}\n  - {name: b, period: 10ms, %s}\n%s", a, b, rest)
}

func TestOverlapsAreMistakesUnlessShared(t *testing.T) {
	const one, shared, low = "messages: [{id: 0x7DF}]", "messages: [{id: 0x7DF, shared: true}]", "{id: 0x100, mask: 0x700}"
	for _, c := range []struct{ a, b, rest, want string }{
		{"{id: 0x7DF}", one, "", ":4: duplicate identifier 0x7DF: server a has it on line 3; give server b another, or if both nodes send it, add shared: true to both entries"},
		{"{id: 0x7DF, shared: true}", one, "", "add shared: true to both"},
		{"{id: 0x7DF, shared: true}", shared, "", ""},
		{"{id: 0x7DF, shared: true, size: 3}", shared, "", "one size and codec"},
		{"{id: 0x7DF, shared: true, codec: plain}", shared, "", "one size and codec"},
		{"{id: 0x7DF, shared: true}", "node: a, " + shared, "", "duplicate identifier 0x7DF"},
		{"{id: 0x7DF, shared: true}", "kind: express, " + shared, "", "cannot hold express server b back"},
		{"{id: 0x7DF, shared: true}", "kind: sync, " + shared, "", "cannot hold sync server b back"},
		{"{id: 0x7DF, shared: true}", shared, "nodes: [{name: b, fallback: native}]", "use fallback: hold"},
		{"{id: 0x7DF, shared: true}", shared, "legacy: [{id: 0x7DF, period: 1s}]", ":5: duplicate identifier 0x7DF"},
		{low, "messages: [{id: 0x1AB}]", "", "duplicate identifier 0x1AB: server a has it on line 3, by its mask"},
		{"{id: 0x1AB}", "messages: [" + low + "]", "", "duplicate identifier 0x1AB"},
		{low, "messages: [{id: 0x005, mask: 0x07F}]", "", "duplicate identifier 0x105"},
		{low, "messages: [{id: 0x1AB, extended: true}]", "", ""},
		{low, one, "legacy: [{id: 0x1FF, period: 1s}]", "duplicate identifier 0x1FF"},
		{low, one, "legacy: [{id: 0x7C0, mask: 0x7E0, period: 1s}]", "duplicate identifier 0x7DF"},
		{low, one, "applications: [{name: x, period: 1s, jobs: [{name: j, budget: 1ms, nodes: [a], sends: {id: 0x150}}]}]", "duplicate identifier 0x150"},
		{low, one, "cycle: {trigger_id: 0x100, standby_id: 0x101}\nnodes: [{name: a, control_id: 0x102}]", ""},
		{"{id: 0x7E0, mask: 0x7F0}", one, "cycle: {stop_id: 0x7EF}", ""},
		{"{id: 0x7E0, mask: 0x7F0}", one, "cycle: {stop_id: 0x7EE}", "could win arbitration against 0x7EF of server a"},
		{"{id: 0x01540000, mask: 0x1FFFFF00, extended: true}", one, "cycle: {trigger_id: 0x055}", "which masters use to claim the bus"},
		{"{id: 0x100, mask: 0x800}", one, "", "does not fit in 11 bits"},
		{"{id: 0x100, mask: FF}", one, "", "is not a mask"},
		{"{id: 0x100}", "kind: sync, messages: [{id: 0x200, mask: 0x7FE}]", "", "a sync server sends one identifier"},
	} {
		text := pair(c.a, c.b, c.rest)
		if _, err := read(text); c.want == "" {
			assert.NoError(t, err, text)
		} else {
			assert.ErrorContains(t, err, c.want, text)
		}
	}
}

func TestDefaultIdentifiersKeepOutOfRangesIfTheyCan(t *testing.T) {
	for ids, want := range map[string]string{
		"{id: 0x000, mask: 0x780}":                     "080 6EF 7EF",
		"{id: 0x7E8, mask: 0x7F8}":                     "055 6EF 7F0",
		"{id: 0, mask: 0}":                             "055 6EF 1FFFFFFF",
		"{id: 0x80, mask: 0xFF, extended: true}":       "055 6EF 1FFFFFFF",
		"{id: 0x80, mask: 0x020000FF, extended: true}": "080 6EF 7EF",
	} {
		n := mustRead(t, pair(ids, "messages: [{id: 0x1F000001, extended: true}]", ""))
		assert.Equal(t, want, fmt.Sprint(n.Cycle.TriggerID, n.Nodes[0].ControlID, n.Cycle.StopID), ids)
	}
}

func TestDigestHoldsMasksAndSharing(t *testing.T) {
	digest := func(message string) uint32 { return mustRead(t, pair(message, "messages: [{id: 0x200}]", "")).Digest() }
	assert.Equal(t, digest("{id: 0x100}"), digest("{id: 0x100, mask: 0x7FF, shared: false}"))
	assert.Equal(t, digest("{id: 0x100, mask: 0x7F0}"), digest("{id: 0x10A, mask: 0x7F0}"))
	assert.NotEqual(t, digest("{id: 0x100}"), digest("{id: 0x100, mask: 0x7FE}"))
	assert.NotEqual(t, digest("{id: 0x100}"), digest("{id: 0x100, shared: true}"))
}

func TestASlotIsThatOfTheLongestIdentifierInItsRange(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		id := wire.Standard(random.Uint32())
		if random.IntN(2) == 0 {
			id = wire.Extended(random.Uint32() & random.Uint32())
		}
		r := wire.Masked(id, ^(random.Uint32()&0x1F<<random.IntN(25) | random.Uint32()&0xF))
		for _, name := range codec.Names() {
			c, err := codec.Parse(name)
			require.NoError(t, err)
			size := random.IntN(c.MaxSize() + 1)
			longest := c.WorstLength(r.First(), size)
			for bits := r.Open; bits != 0; bits = (bits - 1) & r.Open {
				longest = max(longest, c.WorstLength(r.At(bits), size))
			}
			s := network.Server{Messages: []network.Message{{ID: r.ID, Open: r.Open, Size: size, Codec: c}}}
			if size > 0 {
				assert.Equal(t, longest, s.Slot(), "%s, %d bytes of %s", r, size, name)
			}
			assert.LessOrEqual(t, longest, s.Slot(), "%s, %d bytes of %s", r, size, name)
		}
	}
}

func TestARemoteFrameFitsEverySlotThatTakesIt(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for value := range uint32(0x800) {
		for _, id := range []wire.ID{wire.Standard(value), wire.Extended(random.Uint32() & random.Uint32())} {
			var longest wire.Bits
			for dlc := range uint8(9) {
				remote := id.Frame()
				remote.IsRemote, remote.Length = true, dlc
				longest = max(longest, wire.Length(remote))
			}
			for _, name := range codec.Names() {
				c, _ := codec.Parse(name)
				m := network.Message{ID: id, Codec: c}
				if !m.TakesRemote() {
					m.Size = 1
				}
				if slot := c.WorstLength(id, m.Size); longest > slot {
					t.Fatalf("a remote frame on %s takes %d bits, and the slot for %d bytes of %s has %d", id, longest, m.Size, name, slot)
				}
			}
		}
	}
}
