package importer_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/offline/importer"
	"github.com/servercan/servercan/network"
)

func TestHostsAreTheLikelyOnesUnlessChosen(t *testing.T) {
	for _, test := range []struct {
		choice         string
		period         int
		master, nodes  network.Profile
		admitted, slow bool
	}{
		{"", 100, network.RTLinux, network.MCU, true, false},
		{"", 1, network.RTLinux, network.MCU, false, false},
		{"usb", 100, network.USB, network.USB, true, false},
		{"usb", 3, network.USB, network.USB, true, true},
		{"none", 100, "", "", true, false},
	} {
		dbc := "VERSION \"\"\nBU_: A\nBA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 1000;\n" + fmt.Sprintf("BA_DEF_DEF_ \"GenMsgCycleTime\" %d;\n", test.period)
		for id := 256; id < 262; id++ {
			dbc += fmt.Sprintf("BO_ %d M%[1]d: 6 A\n", id)
		}
		profiles, err := importer.Profiles(test.choice)
		require.NoError(t, err)
		r, err := importer.Import(t.Context(), importer.Input{Name: "a.dbc", Reader: strings.NewReader(dbc)}, importer.Options{Bitrate: 500_000, Profiles: profiles})
		require.NoError(t, err)
		n, err := network.Read("a.yaml", bytes.NewReader(r.File))
		require.NoError(t, err)
		assert.Equal(t, test.admitted, r.Admitted, test)
		want := []network.Profile{test.master, test.nodes}
		assert.Equal(t, want, []network.Profile{r.MasterProfile, r.Profile}, test)
		assert.Equal(t, want, []network.Profile{n.Master.Profile, n.Nodes[0].Profile}, test)
		assert.Equal(t, r.Profile != "", n.Drift > 0)
		assert.Equal(t, test.slow, strings.Contains(r.Text(), "with profile: rt-linux"), test)
	}
	_, err := importer.Profiles("fast")
	assert.ErrorContains(t, err, "--profile takes")
}

func TestQueuesAreLongEnough(t *testing.T) {
	dbc := "VERSION \"\"\nBU_: A\nBO_ 256 Fast: 1 A\nBA_ \"GenMsgCycleTime\" BO_ 256 1;\n"
	r, err := importer.Import(t.Context(), importer.Input{Name: "a.dbc", Reader: strings.NewReader(dbc)},
		importer.Options{Bitrate: 500_000, Profiles: []importer.Hosts{{Master: network.USB, Nodes: network.USB}}})
	require.NoError(t, err)
	n, err := network.Read("a.yaml", bytes.NewReader(r.File))
	require.NoError(t, err)
	assert.Greater(t, n.Servers[0].Queue, 64)
	assert.Empty(t, r.Warnings)
}
