package master_test

import (
	"fmt"
	"log"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	plan := admission.NewPlan(must(network.Load("../configs/minimal.yaml")))
	hub := must(virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate})) // or socketcan.Open
	defer hub.Close()
	m := must(master.Start(plan, must(hub.Attach()), master.Options{}))
	defer m.Close()

	role := m.Status().Role
	for ; role != ec.Leading; role = m.Status().Role {
		time.Sleep(10 * time.Millisecond)
	}
	fmt.Println(role)
	// Output: leading
}

func planOf(period string) *admission.Plan {
	text := "bus: {bitrate: 500k}\nservers: [{name: a, period: " + period + ", messages: [{id: 0x100}]}]"
	return admission.NewPlan(must(network.Read("net.yaml", strings.NewReader(text))))
}

func start(t *testing.T, plan *admission.Plan, b bus.Bus, options master.Options) *master.Master {
	m := must(master.Start(plan, b, options))
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	return m
}

func await(t *testing.T, m *master.Master, role ec.Role, problem string) {
	t.Helper()
	require.Eventually(t, func() bool {
		s := m.Status()
		return s.Role == role && strings.Contains(s.Problem, problem) && (s.Problem == "") == (problem == "")
	}, bustest.Patience, time.Millisecond)
}

func TestAStandbyIsHealthyAndTakesOver(t *testing.T) {
	hub := must(virtual.NewHub(virtual.Config{Bitrate: 500_000}))
	t.Cleanup(func() { hub.Close() })
	plan := planOf("10ms")
	first := start(t, plan, must(hub.Attach()), master.Options{})
	await(t, first, ec.Leading, "")
	second := start(t, plan, must(hub.Attach()), master.Options{Standby: true, Margin: time.Second})
	await(t, second, ec.Listening, "")
	stranger := start(t, planOf("20ms"), must(hub.Attach()), master.Options{Margin: time.Hour})
	await(t, stranger, ec.Listening, "different network file")
	require.NoError(t, first.Close())
	await(t, second, ec.Leading, "")
}

func TestALoneMasterNamesBothCauses(t *testing.T) {
	m := start(t, planOf("10ms"), bustest.NewScript(), master.Options{Margin: time.Millisecond})
	await(t, m, ec.Claiming, "no other controller is on the bus, or the bit rates differ")
}

func TestAnOverloadedNetworkDoesNotStart(t *testing.T) {
	_, err := master.Start(planOf("100us"), nil, master.Options{})
	assert.ErrorContains(t, err, "not admitted")
}
