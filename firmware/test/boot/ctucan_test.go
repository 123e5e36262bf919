package boot

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// virt returns QEMU's arguments for an image on a board with four CAN controllers on one bus.
func virt(t *testing.T, image string) []string {
	dir := os.Getenv("FIRMWARE_CTUCAN")
	if dir == "" {
		t.Skip("needs a cross compiler and QEMU: run make -C firmware test-ctucan")
	}
	const card = "ctucan_pci,canbus0=can,canbus1=can"
	return []string{
		"-M", "virt,highmem=off", "-cpu", "cortex-a15", "-nic", "none", "-object", "can-bus,id=can",
		"-device", card, "-device", card, "-kernel", filepath.Join(dir, image),
	}
}

// output runs an image until it turns the board off. Its clock counts instructions, so the host's load does not matter.
func output(t *testing.T, image string) string {
	ctx, stop := context.WithTimeout(t.Context(), patience)
	defer stop()
	qemu := exec.CommandContext(ctx, "qemu-system-arm", append(virt(t, image),
		"-icount", "shift=0,sleep=off", "-display", "none", "-monitor", "none", "-serial", "stdio")...)
	qemu.Stderr = t.Output()
	out, err := qemu.Output()
	require.NoError(t, err, "%s", out)
	return string(out)
}

func TestCTUCANFrames(t *testing.T) { require.Equal(t, "passed\n", output(t, "frames")) }

func TestCTUCANWithGo(t *testing.T) { exchange(t, virt(t, "bridge")) }
