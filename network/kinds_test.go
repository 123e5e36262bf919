package network_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
)

// oneServer returns a file whose server, on line 2, has the given keys. Line 3 is rest.
func oneServer(keys, rest string) string {
	if !strings.Contains(keys, "messages") {
		keys += ", messages: [{id: 0x100}]"
	}
	return "bus: {bitrate: 500k}\nservers: [{name: s, node: n, " + keys + "}]\n" + rest
}

func TestPairsThatCannotWorkAreRefusedByName(t *testing.T) {
	const express, sync, polled = "kind: express, period: 10ms", "kind: sync, period: 10ms", "period: 10ms"
	for _, c := range []struct{ keys, rest, want string }{
		{express + ", bandwidth: 1%", "", ":2: an express server has a period and a burst; remove bandwidth"},
		{express, "policy: published", ":2: policy published has only tbs and cbs servers"},
		{express, "cycle: {skip_stop: true}", ":3: the bound relies on STOP"},
		{express, "nodes: [{name: n, control_period: 1s}]", ":2: express server s would wait behind the requests of node n"},
		{express, "nodes: [{name: n, controller: priority, gap: 5us}]", ":2: node n has a gap"},
		{express + ", messages: [{id: 1}, {id: 2}]", "nodes: [{name: n, controller: priority}]", "would reorder the identifiers"},
		{"kind: background, deadline: 1s", "", ":2: a background server reserves nothing and has no bound; remove deadline"},
		{sync + ", burst: 2", "", ":2: a sync server sends one identifier, once in each period"},
		{sync + ", phase: 10ms", "", ":2: the phase of server s must be less than its period"},
		{sync, "cycle: {mode: carry}", ":3: sync servers need cycles of a strict period"},
		{sync, "cycle: {length: 3ms}", ":3: a cycle of 3ms does not divide the periods and phases of the sync servers; make it 10ms"},
		{sync, "cycle: {min_length: 1ms}", ":3: in mode fixed every cycle has one length"},
		{"kind: sync, period: 1s, phase: 1us", "", ":2: the sync servers' pattern takes more than 10000 cycles"},
		{sync + ", overflow: refuse", "master: {profile: usb}\nnodes: [{name: n, profile: usb}]", ":2: each tick that node n misses in a stall"},
		{polled + ", phase: 1ms", "", ":2: phase is for a sync server"},
		{polled, "master: {stall: {length: 1s, interval: 1s}}", ":3: a stall of 1s in each 1s leaves the host no time to run"},
		{polled, "master: {profile: pc}", `:3: profile: "pc" is unknown; use one of mcu, rt-linux, spi, usb`},
		{polled, "cycle: {skip_stop: true}\nmaster: {profile: usb}\nnodes: [{name: n, profile: usb}]", ":3: the bound relies on STOP"},
		{polled, "legacy: [{id: 0x7F5, period: 1s}]\nnodes: [{name: n, gap: 1us}]", ":3: legacy identifier 0x7F5 loses to STOP (0x7EF) and could fill every gap"},
	} {
		_, err := read(oneServer(c.keys, c.rest))
		var problems network.Problems
		require.ErrorAs(t, err, &problems, c.want)
		assert.Len(t, problems, 1, "%v", err)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestASyncServerBringsItsDefaults(t *testing.T) {
	n := mustRead(t, oneServer("kind: sync, period: 10ms, phase: 1", "codec: plain\ncycle: {length: 5ms}\nmaster: {profile: mcu}\nnodes: [{name: n, profile: rt-linux}]"))
	s := n.Servers[0]
	assert.Equal(t, codec.Plain, s.Messages[0].Codec)
	assert.Equal(t, network.Fixed, n.Cycle.Mode)
	assert.Equal(t, network.KeepLatest, s.Overflow)
	assert.Equal(t, 5*time.Millisecond, s.Phase)
	assert.Equal(t, 600*time.Microsecond, n.Guard(0))
	assert.Equal(t, codec.ZS, mustRead(t, oneServer("period: 1s, codec: zs", "codec: plain")).Servers[0].Messages[0].Codec)
}

func TestWarningsOfHostsAndErrors(t *testing.T) {
	plain := oneServer("period: 10ms", "")
	for want, text := range map[string]string{
		"put a sender bus-off":                  strings.Replace(plain, "500k", "500k, errors: {interval: 1s, burst: 32}", 1),
		"make a sender error-passive":           strings.Replace(plain, "500k", "500k, errors: {interval: 1s, burst: 16}", 1),
		"of 3 masters":                          plain + "standby: true\nmaster: {latency: 50us}\nnodes: [{name: n, master: true}]",
		"with no guard, STOP enters":            oneServer("kind: sync, period: 10ms", "") + "cycle: {guard: 0ms}\nnodes: [{name: n, master: true}]",
		"are described and the master's is not": plain + "nodes: [{name: n, profile: usb}]",
	} {
		assert.ErrorContains(t, network.Problems(mustRead(t, text).Warnings), want)
	}
	assert.Empty(t, mustRead(t, strings.Replace(plain, "500k", "500k, errors: {interval: 1s, burst: 15}", 1)).Warnings)
}
