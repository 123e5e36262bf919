package cheader_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/network"
)

const (
	head    = "bus: {bitrate: 500k}\n"
	polled  = "servers: [{name: s, node: a, period: 10ms, messages: [{id: 0x100}]}]\n"
	express = "servers: [{name: s, node: a, kind: express, period: 10ms, messages: [{id: 0x100}]}]\n"
	carried = "nodes: [{name: a, profile: mcu, master: true}]\n"
)

func TestMasterRefusals(t *testing.T) {
	for _, c := range []struct{ text, node, want string }{
		{polled, "", "set reservations: 0"},
		{polled + "reservations: 0\n", "a", "give it master: true"},
		{polled + "reservations: 0\npolicy: published\n", "", "remove policy"},
		{polled + "reservations: 0\ncycle: {length: 3s}\n", "", "shorten cycle.length"},
		{express + "master: none\n", "", "leave out --master"},
		{polled + "reservations: 0\n" + carried, "a", ""},
	} {
		n, err := network.Read("net.yaml", strings.NewReader(head+c.text))
		require.NoError(t, err)
		header, err := cheader.GenerateMaster(admission.NewPlan(n), cheader.Options{Node: c.node})
		if c.want != "" {
			require.ErrorContains(t, err, c.want)
			continue
		}
		require.NoError(t, err)
		require.Contains(t, string(header), "a_pair_init(")
	}
}

func TestMasterOnAMicrocontrollerHasNoLeases(t *testing.T) {
	_, err := network.Read("net.yaml", strings.NewReader(head+polled+carried))
	require.ErrorContains(t, err, "the C master has no leases; set reservations: 0")
}
