package boot

import (
	"context"
	"math/rand/v2"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

const (
	// patience only ends a test that would hang.
	patience = 90 * time.Second

	// margin is that of the firmware's header.
	margin = 2 * time.Second

	requestID, answerID, heartbeatID = 0x200, 0x100, 0x18FF0001
	scScheduled                      = 1
)

// boot starts the firmware on a bus. The context ends if either fails.
func boot(t *testing.T, machine []string, b bus.Bus) context.Context {
	limited, stop := context.WithTimeout(t.Context(), patience)
	ctx, fail := context.WithCancelCause(limited)
	qemu := exec.CommandContext(ctx, "qemu-system-arm", append(machine, "-display", "none", "-monitor", "none", "-serial", "stdio")...)
	qemu.Stderr = t.Output()
	to, err := qemu.StdinPipe()
	require.NoError(t, err)
	from, err := qemu.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, qemu.Start())
	done := make(chan struct{})
	go func() {
		defer close(done)
		fail(adapt(ctx, from, to, b))
	}()
	t.Cleanup(func() {
		stop()
		<-done
		_ = qemu.Wait()
		_ = b.Close()
	})
	return ctx
}

func TestBareMetal(t *testing.T) {
	image := os.Getenv("FIRMWARE_IMAGE")
	if image == "" {
		t.Skip("needs CMake, a cross compiler and QEMU: run make -C firmware test-boot")
	}
	exchange(t, []string{"-M", "mps2-an385", "-kernel", image})
}

// exchange runs the node "ecu" on the machine of those QEMU arguments, beside a Go node and a Go master.
func exchange(t *testing.T, machine []string) {
	net, err := network.Load("../../example/mps2/net.yaml")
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
	began := bus.Now()
	ctx := boot(t, machine, attach())
	beats := 0
	next := func(id uint32) can.Frame {
		for {
			f, err := host.Receive(ctx)
			require.NoError(t, err, "waiting for %X: %v", id, context.Cause(ctx))
			if f.ID == heartbeatID {
				beats++
			}
			if f.ID == id {
				return f
			}
		}
	}

	for range 3 {
		require.NotEqual(t, byte(scScheduled), next(heartbeatID).Data[0], "an express message needs no master")
	}

	// The second round's requests wait in their queue through the loss of the master.
	random := rand.New(rand.NewPCG(1, 1))
	for range 2 {
		var answers []can.Frame
		for i := range uint8(27) {
			request, answer := can.Frame{ID: requestID, Length: i % 9}, can.Frame{ID: answerID, Length: i % 9}
			for k := range request.Length {
				request.Data[k] = byte(random.Uint32())
				answer.Data[k] = ^request.Data[k]
			}
			require.NoError(t, host.Send(request))
			answers = append(answers, answer)
		}
		m, err := master.Start(plan, attach(), master.Options{})
		require.NoError(t, err)
		for _, answer := range answers {
			require.Equal(t, answer, next(answerID))
		}
		for next(heartbeatID).Data[0] != scScheduled {
			continue
		}
		require.NoError(t, m.Close())
	}
	period := plan.Servers[2].Interval
	require.LessOrEqual(t, beats, int((bus.Now()-began)/period)+2, "the firmware floods its express server")
}
