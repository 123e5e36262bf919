package admission_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/rig/careless"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

func bare(id wire.ID) network.Application {
	return admission.Reservation(0, network.Stream{Message: network.Message{ID: id, Size: 2, Codec: codec.ZS}, Period: 20 * ms}, 1, 0)
}

func TestRestoreRefusesAPromiseThatItCannotKeep(t *testing.T) {
	p := planOf(t, many("", 3, "10ms"))
	lease, err := admission.NewLedger(p).Admit(bare(0x400))
	require.NoError(t, err)
	require.NoError(t, admission.NewLedger(p).Restore(lease))
	lease.Lateness = p.Cycle - 20*ms // A bound of one cycle.
	assert.ErrorContains(t, admission.NewLedger(p).Restore(lease), "can no longer be kept")
}

func TestAValueThatIsNoIdentifierIsRefusedWithItsRemedy(t *testing.T) {
	p := planOf(t, many("", 3, "10ms"))
	assert.EqualError(t, p.Validate(bare(0x18FF0001)),
		"0x18FF0001 is no identifier: one of 11 bits is at most 0x7FF, and one of 29 bits is made by wire.Extended")
	assert.NoError(t, p.Validate(bare(wire.Extended(0x18FF0001))))
}

func TestLedgersLeasesAndRoutesTakeAnyValue(t *testing.T) {
	p := planOf(t, many("nodes: [{name: n0, cpu: 50%}, {name: n1, cpu: 50%}]", 3, "10ms"))
	c, ledger := careless.New(1), admission.NewLedger(p)
	leases, admitted := []*admission.Lease{nil, {}}, 0
	for range 5000 {
		p.Route(c.ID(0x100))
		lease, err := ledger.Admit(c.Application())
		if err == nil {
			admitted++
			require.NoError(t, p.ValidateLease(lease))
			require.Positive(t, lease.Bound)
		} else {
			lease = &admission.Lease{
				Application: c.Application(), Lateness: c.Duration(time.Second), Bound: c.Duration(time.Second),
				Nodes: []int{c.Int(0), 1}[:c.IntN(3)], Places: []int{c.Int(p.PoolPlace()), p.PoolPlace() + 1}[:c.IntN(3)],
			}
			_ = ledger.Restore(lease)
		}
		leases = append(leases, lease)
		i := c.IntN(len(leases))
		lease.Name()
		lease.Conflicts(leases[i])
		_ = ledger.Restore(leases[i])
		ledger.Release(leases[i])
		if i >= 2 {
			leases = append(leases[:i], leases[i+1:]...)
		}
		for place, server := range ledger.Schedule() {
			require.True(t, place >= 0 && place < p.Places() && server.Slot <= p.Room)
		}
	}
	assert.Greater(t, admitted, 100)
}
