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

func TestHostsAreTheSlowestThatAreAdmitted(t *testing.T) {
	for _, test := range []struct {
		choice   string
		period   int
		want     network.Profile
		admitted bool
		warning  string
	}{
		{"", 100, network.USB, true, ""},
		{"", 2, network.RTLinux, true, "profile usb are too slow"},
		{"", 1, "", false, "describes no hosts"},
		{"usb", 2, network.USB, true, "may drop messages"},
		{"none", 100, "", true, ""},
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
		assert.Equal(t, test.want, r.Profile, test)
		assert.Equal(t, []network.Profile{r.Profile, r.Profile}, []network.Profile{n.Master.Profile, n.Nodes[0].Profile})
		assert.Equal(t, r.Profile != "", n.Drift > 0)
		assert.Contains(t, strings.Join(r.Warnings, "\n"), test.warning)
	}
	_, err := importer.Profiles("fast")
	assert.ErrorContains(t, err, "--profile takes")
}
