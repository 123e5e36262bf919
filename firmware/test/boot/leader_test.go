package boot

import (
	"context"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

func TestBareMetalMasterTakesOver(t *testing.T) {
	const roleID, scStandsBy, scLeads = 0x180, 0, 2
	image := os.Getenv("FIRMWARE_LEADER")
	if image == "" {
		t.Skip("needs CMake, a cross compiler and QEMU: run make -C firmware test-boot")
	}
	net, err := network.Load("../../example/mps2/leader.yaml")
	require.NoError(t, err)
	plan := admission.NewPlan(net)
	hub, err := virtual.NewHub(virtual.Config{Bitrate: net.Bitrate})
	require.NoError(t, err)
	t.Cleanup(func() { _ = hub.Close() })
	attach := func() bus.Bus {
		b, err := hub.Attach()
		require.NoError(t, err)
		return b
	}
	host, err := node.Start(plan, "host", attach(), node.Options{Margin: margin})
	require.NoError(t, err)
	defer host.Close()
	first, err := master.Start(plan, attach(), master.Options{})
	require.NoError(t, err)
	defer first.Close()
	ctx := boot(t, []string{"-M", "mps2-an385", "-kernel", image}, attach())
	next := func(id uint32) can.Frame {
		for {
			f, err := host.Receive(ctx)
			require.NoError(t, err, "waiting for %X: %v", id, context.Cause(ctx))
			if f.ID == id {
				return f
			}
		}
	}
	exchange := func(role byte) {
		for next(roleID).Data[0] != role {
			continue
		}
		for size := range uint8(9) {
			request, answer := can.Frame{ID: requestID, Length: size}, can.Frame{ID: answerID, Length: size}
			for k := range size {
				request.Data[k], answer.Data[k] = role+k, ^(role + k)
			}
			require.NoError(t, host.Send(request))
			require.Equal(t, answer, next(answerID))
		}
		require.Equal(t, role, next(roleID).Data[0])
	}

	exchange(scStandsBy)
	require.NoError(t, first.Close())
	exchange(scLeads)
}
