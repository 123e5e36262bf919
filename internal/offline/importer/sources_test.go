package importer

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/wire"
)

func TestALogIsGroupedBySourceAddress(t *testing.T) {
	var log strings.Builder
	for i := range 300 {
		id := []string{"0CF00400", "18FEF100", "1CEBFF80", "18EA0080", "123", "1BDA0080"}[i%6]
		fmt.Fprintf(&log, "(%.6f) can0 %s#0102030405060708\n", 100+0.01*float64(i), id)
	}
	r, n := importText(t, log.String(), Options{BySource: true, Bitrate: 250_000, LegacyNodes: []string{"source_00"}})
	assert.True(t, r.Admitted)
	assert.Empty(t, n.Warnings)
	var servers []string
	for _, s := range n.Servers {
		servers = append(servers, fmt.Sprint(s.Name, " ", n.Nodes[s.Node].Name, " ", s.Messages[0].Range()))
	}
	assert.Equal(t, []string{"source_80 source_80 00000080:020000FF", "id_123 unassigned 123", "id_1BDA0080 unassigned 1BDA0080"}, servers)
	assert.Equal(t, "00000000:020000FF", n.Legacy[0].Range().String())

	// The range has no holes, and takes parameter groups that the log never showed.
	plan := admission.NewPlan(n)
	for base := range uint32(0x800) {
		if id := wire.Extended(base<<18 | 0x80); id&extendedDataPage == 0 {
			require.Equal(t, admission.Route{Use: admission.Scheduled}, plan.Route(id), id)
		}
	}

	_, err := Import(t.Context(), Input{"in", strings.NewReader(dbcOf(1))}, Options{BySource: true})
	assert.ErrorContains(t, err, "--by-source is for a log")
}
