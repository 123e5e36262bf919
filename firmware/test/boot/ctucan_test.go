package boot

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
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

func TestCTUCANWithCMaster(t *testing.T) {
	counts := map[string]int{}
	for line := range strings.Lines(output(t, "ecus")) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
		count, err := strconv.Atoi(value)
		require.NoError(t, err, line)
		counts[name] = count
	}
	t.Log(counts)
	const joints = 3
	cycles := counts["cycles"]
	require.InDelta(t, 495, cycles, 5, "a second of 2 ms cycles, less the master's first silence")
	require.InDelta(t, joints*(cycles-2), counts["right feedback"], joints)
	require.InDelta(t, joints*cycles/10, counts["logs"], 2*joints)
	require.LessOrEqual(t, counts["missing feedback"], joints, "a joint has no position in the first cycle")
	for _, name := range []string{"skipped cycles", "late messages", "missed echoes", "wrong feedback"} {
		require.Contains(t, counts, name)
		require.Zero(t, counts[name], name)
	}
}
