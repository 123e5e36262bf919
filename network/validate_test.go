package network_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// everyKey has each key of the file, somewhere with a value that is not its default.
const everyKey = `
bus: {bitrate: 250k, errors: {interval: 100ms, burst: 2}}
cycle: {length: 5ms, mode: carry, guard: 0, turnaround: 30us, trigger_id: 0, standby_id: 7, stop_id: 0x1FBFFFFF, codec: plain}
policy: published
reservations: 3
standby: true
nodes:
  - {name: idle, latency: 0}
  - {name: "a // b", latency: 5us, fallback: native, control_id: 0x600, control_period: 1s, cpu: 33%}
servers:
  - {name: s, node: "a // b", period: 10ms, deadline: 1s, burst: 2, jitter: 1ms, queue: 9, overflow: drop_oldest,
     messages: [{id: 0x10, size: 0}, {id: 0x1000000, extended: true, size: 3, codec: "xor:0x55"}],
     traffic: {kind: sporadic, period: 11ms, mean: 30ms, offset: 1ms, jitter: 0, payload: 00FF, from: 1s, until: 9s, active: 1s, rest: 2s}}
  - {name: t, bandwidth: 0.001%, messages: [{id: 0x11}], traffic: {kind: burst, count: 3, payload: counter}}
  - {name: u, period: 20ms, budget: 2ms, messages: [{id: 0x12}]}
legacy: [{name: old, id: 0x20, size: 0, period: 50ms, burst: 2, jitter: 1ms, traffic: {kind: silent}}]
applications:
  - {name: app, period: 20ms, deadline: 1s, burst: 2, from: 1s, jobs: [
     {name: j, budget: 1ms, period: 5ms, work: 2ms, trigger: time, nodes: [idle, t], sends: {id: 0x30, size: 2, codec: plain, period: 10ms}},
     {name: k, budget: 1ms, nodes: [u]}]}
faults:
  - {kind: omit, node: standby, target: stop, rate: 1%, until: 1s}
  - {kind: noise, every: 1ms}
  - {kind: dead, node: idle}
`

const hostsAndKinds = `
bus: {bitrate: 1M, drift: 200ppm}
codec: plain
master: {profile: spi, gap: 0}
nodes:
  - {name: a, profile: usb, stall: {length: 0}, controller: priority}
  - {name: b, latency: 50us, gap: 3us, stall: {length: 1ms, interval: 1s}, guard: 70us}
servers:
  - {name: e, node: a, kind: express, period: 10ms, max_age: 5ms, messages: [{id: 1}]}
  - {name: g, node: b, kind: background, codec: zs, messages: [{id: 2, shared: true}, {id: 0x100, mask: 0x700}]}
  - {name: s, node: b, kind: sync, period: 10ms, phase: 0, messages: [{id: 3}]}
  - {name: t, kind: sync, period: 20ms, phase: 1, messages: [{id: 4}]}
legacy: [{id: 5, period: 1s, deadline: 5ms}, {id: 0x200, mask: 0x7F0, period: 1s}]
`

func loaded(t *testing.T, text string) *network.Network {
	t.Helper()
	n, err := network.Read("", strings.NewReader(text))
	require.NoError(t, err)
	return n
}

// rebuilt returns what a program could build: the exported fields alone.
func rebuilt(n *network.Network) *network.Network {
	var to network.Network
	for field, v := range reflect.ValueOf(n).Elem().Fields() {
		if field.IsExported() && field.Name != "Warnings" {
			reflect.ValueOf(&to).Elem().FieldByIndex(field.Index).Set(v)
		}
	}
	return &to
}

// A field that network/write.go forgets fails here, once a file below has its key.
func TestValidateKeepsEveryField(t *testing.T) {
	all := []*network.Network{loaded(t, everyKey), loaded(t, `{bus: {bitrate: 1M}, cycle: {skip_stop: true}, reservations: 0,
		servers: [{name: s, period: 1s, messages: [{id: 0}]}]}`), loaded(t, hostsAndKinds), loaded(t, fdKeys),
		loaded(t, `{bus: {bitrate: 1M}, cycle: {min_length: 1ms}, servers: [{name: s, period: 1s, messages: [{id: 0}]}]}`)}
	paths, err := filepath.Glob("../configs/*.yaml")
	require.NoError(t, err)
	for _, path := range paths {
		n, err := network.Load(path)
		require.NoError(t, err)
		all = append(all, n)
	}
	for _, n := range all {
		built := rebuilt(n)
		require.NoError(t, built.Validate())
		assert.Equal(t, rebuilt(n), rebuilt(built))
		assert.Len(t, built.Warnings, len(n.Warnings))
	}
}

func TestValidateFillsInTheDefaultsOfAFile(t *testing.T) {
	built := &network.Network{Bitrate: 500_000, Servers: []network.Server{
		{Name: "a", Line: 1, Period: 10 * time.Millisecond, Messages: []network.Message{{ID: 0x55}}},
		{Name: "b", Line: 1, Bandwidth: 0.1, Messages: []network.Message{{ID: wire.Extended(9), Size: 2}}},
		{Name: "c", Line: 1, Period: time.Second, Budget: time.Millisecond, Messages: []network.Message{{ID: 3}}},
	}}
	require.NoError(t, built.Validate())
	assert.Equal(t, loaded(t, `{bus: {bitrate: 500k}, servers: [{name: a, period: 10ms, messages: [{id: 0x55}]}, `+
		`{name: b, bandwidth: 10%, messages: [{id: 9, extended: true, size: 2}]}, {name: c, period: 1s, budget: 1ms, messages: [{id: 3}]}]}`), built)

	built.Reservations, built.Cycle.Guard = 0, 0
	require.NoError(t, built.Validate())
	assert.Zero(t, built.Reservations)
	assert.Zero(t, built.Cycle.Guard)
	assert.False(t, built.Nodes[0].HasControl)
}

type ownCodec struct{ codec.Codec }

func (ownCodec) Name() string { return "own" }

func TestValidateKeepsTheProgramsIndexesAndCodecs(t *testing.T) {
	own := ownCodec{codec.Plain}
	n := &network.Network{
		Bitrate: 500_000, Nodes: []network.Node{{Name: "x", CPU: 0.5}, {Name: "y"}},
		Servers:      []network.Server{{Name: "a", Node: 1, Period: time.Second, Messages: []network.Message{{ID: 1, Codec: own}}}},
		Applications: []network.Application{{Name: "app", Period: time.Second, Jobs: []network.Job{{Name: "j", Budget: time.Millisecond, Nodes: []int{0}}}}},
	}
	require.NoError(t, n.Validate())
	assert.Equal(t, "y", n.Nodes[n.Servers[0].Node].Name)
	assert.Equal(t, 0.5, n.Nodes[0].CPU)
	assert.Equal(t, []int{0}, n.Applications[0].Jobs[0].Nodes)
	assert.Equal(t, own, n.Servers[0].Messages[0].Codec)
}

func TestValidateNoticesAChangeToALoadedNetwork(t *testing.T) {
	for want, change := range map[string]func(*network.Network){
		"Servers[2]: there is no node 9":                      func(n *network.Network) { n.Servers[2].Node = 9 },
		"Servers[0].Messages[1]: size":                        func(n *network.Network) { n.Servers[0].Messages[1].Size = 99 },
		"Applications[0].Jobs[0].Output: period":              func(n *network.Network) { n.Applications[0].Jobs[0].Output.Period = -1 },
		"Cycle: stop_id 0x00000001 must have 11 bits":         func(n *network.Network) { n.Cycle.StopID = wire.Extended(1) },
		"Legacy[0]: duplicate identifier 0x011: server t has": func(n *network.Network) { n.Legacy[0].ID = 0x11 },
	} {
		n := loaded(t, everyKey)
		change(n)
		before := fmt.Sprint(*n)
		var problems network.Problems
		require.ErrorAs(t, n.Validate(), &problems, want)
		assert.ErrorContains(t, problems, want)
		assert.Equal(t, before, fmt.Sprint(*n), "a refused network is left as it was")
	}
}

func ExampleNetwork_Validate() {
	n := &network.Network{Bitrate: 500_000, Servers: []network.Server{
		{Name: "brake", Period: 10 * time.Millisecond, Messages: []network.Message{{ID: wire.Standard(0x120), Size: 6}}},
		{Name: "door", Messages: []network.Message{{ID: wire.Standard(0x120)}}},
	}}
	fmt.Println(n.Validate())

	n.Servers[1].Period, n.Servers[1].Messages[0].ID = time.Second, wire.Standard(0x300)
	fmt.Println(n.Validate(), n.Cycle.Guard, n.Servers[1].Messages[0].Size)
	// Output:
	// 2 mistakes in the network:
	// Servers[1]: server door has no period; add one, like period: 10ms
	// Servers[1].Messages[0]: duplicate identifier 0x120: server brake has it at Servers[0].Messages[0]; give server door another, or if both nodes send it, add shared: true to both entries
	// <nil> 200µs 8
}
