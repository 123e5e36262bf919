package admission_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// FuzzRoster wants any roster that parses to survive being written and read again, and to take
// a file through following and a reload with a plan or an error.
func FuzzRoster(f *testing.F) {
	const (
		head  = "bus: {bitrate: 500k}\nreservations: 2\ncycle: {length: 5ms, mode: fixed}\nservers:\n"
		first = "  - {name: a, node: x, period: 20ms, messages: [{id: 0x100, size: 6}]}\n"
		more  = "  - {name: b, node: y, kind: sync, period: 10ms, messages: [{id: 0x110, size: 4}]}\n" +
			"  - {name: c, node: x, kind: express, period: 100ms, messages: [{id: 0x010, size: 1}]}\n"
		last = "  - {name: d, node: z, period: 50ms, messages: [{id: 0x18FF1000, extended: true, codec: plain}]}\n"
	)
	var files []*admission.Plan
	var running *admission.Plan
	for _, servers := range []string{first, first + more, more + last} {
		n, err := network.Read("net.yaml", strings.NewReader(head+servers))
		require.NoError(f, err)
		plan := admission.NewPlan(n)
		files = append(files, plan)
		if running != nil {
			plan, err = plan.Succeed(running, 0)
			require.NoError(f, err)
			f.Add(plan.Roster().Bytes(), uint8(len(files)-1))
			f.Add(plan.Roster().Bytes(), uint8(0))
		}
		running = plan
	}
	f.Fuzz(func(t *testing.T, data []byte, which uint8) {
		r, err := admission.ParseRoster(data)
		if err != nil {
			return
		}
		again, err := admission.ParseRoster(r.Bytes())
		require.NoError(t, err)
		require.Equal(t, r, again)

		plan, err := files[int(which)%len(files)].Follow(r)
		if err != nil || !plan.Admitted() {
			return
		}
		for place := range plan.Places() {
			if onBus := plan.BusPlace(place); onBus >= 0 {
				require.Equal(t, place, plan.PlaceOf(onBus))
			}
		}
		if next, err := files[(int(which)+1)%len(files)].Succeed(plan, 0); err == nil && next.Roster() != nil {
			_, err = admission.ParseRoster(next.Roster().Bytes())
			require.NoError(t, err, "a master could not load what it has saved")
		}
	})
}
