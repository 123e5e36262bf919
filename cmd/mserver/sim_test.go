package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const simDemo = "../../configs/demo.yaml"

func executeSim(ctx context.Context, args ...string) (string, error) {
	var out strings.Builder
	cmd := newSimCommand()
	cmd.SetArgs(args)
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	err := cmd.ExecuteContext(ctx)
	return out.String(), err
}

// sigrokFrames returns "ID#HEX CRC" for each frame that sigrok's CAN decoder finds in a waveform.
func sigrokFrames(t *testing.T, path string, bitrate int) (frames []string) {
	out, err := exec.CommandContext(t.Context(), "sigrok-cli", "-I", "vcd", "-i", path,
		"-P", fmt.Sprint("can:can_rx=can:nominal_bitrate=", bitrate), "-A", "can=fields:warnings").Output()
	require.NoError(t, err)
	require.NotRegexp(t, `must|invalid|not allowed|NACK`, string(out))
	var f can.Frame
	for _, m := range regexp.MustCompile(`: (Identifier|Full Identifier|Data byte|CRC-15).*0x([0-9a-f]+)`).FindAllStringSubmatch(string(out), -1) {
		value, err := strconv.ParseUint(m[2], 16, 32)
		require.NoError(t, err)
		switch m[1] {
		case "Identifier", "Full Identifier":
			f = can.Frame{ID: uint32(value), IsExtended: m[1] != "Identifier"}
		case "Data byte":
			f.Data[f.Length] = byte(value)
			f.Length++
		default:
			frames = append(frames, fmt.Sprintf("%v %04X", f, value))
		}
	}
	return frames
}

func TestSimWaveformDecodesToTheLog(t *testing.T) {
	if _, err := exec.LookPath("sigrok-cli"); err != nil {
		t.Skip("sigrok-cli is not on PATH")
	}
	for _, c := range []struct {
		bitrate int
		native  bool
	}{{1_000_000, false}, {83_333, false}, {125_000, true}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			base := filepath.Join(t.TempDir(), "bus")
			require.NoError(t, os.WriteFile(base, fmt.Appendf(nil, `bus: {bitrate: %d}
servers:
  - {name: coded, period: 20ms, messages: [{id: 0x120, size: 8}]}
  - {name: long, period: 20ms, messages: [{id: 0x18FF50E5, extended: true, size: 6}]}
  - {name: stuffed, period: 20ms, messages: [{id: 0x00700000, extended: true, size: 8, codec: plain}]}
`, c.bitrate), 0o600))
			_, err := executeSim(t.Context(), base, "--duration", "100ms", "--log", base+".log", "--vcd", base+".vcd", fmt.Sprint("--native=", c.native))
			require.NoError(t, err)
			log, err := os.ReadFile(base + ".log")
			require.NoError(t, err)
			require.Contains(t, string(log), " 18FF50E5#")
			var logged []string
			for line := range strings.Lines(string(log)) {
				var f can.Frame
				require.NoError(t, f.UnmarshalString(strings.Fields(line)[2]))
				logged = append(logged, fmt.Sprintf("%v %04X", f, wire.CRC(f)))
			}
			assert.Equal(t, logged, sigrokFrames(t, base+".vcd", c.bitrate))
		})
	}
}

func TestSimCompareIsTheThreeSingleRuns(t *testing.T) {
	type fields map[string]json.RawMessage
	servers := func(flag string) []fields {
		out, err := executeSim(t.Context(), simDemo, "--duration", "3s", "--json", flag)
		require.NoError(t, err)
		var result struct{ Servers []fields }
		require.NoError(t, json.Unmarshal([]byte(out), &result))
		require.NotEmpty(t, result.Servers)
		return result.Servers
	}
	scheduled, rivals := servers("--native=false"), map[string][]fields{"native": servers("--native"), "policed": servers("--policed")}
	for i, both := range servers("--compare") {
		for name, single := range rivals {
			var added fields
			require.NoError(t, json.Unmarshal(both[name], &added))
			assert.Contains(t, added, "worst_us")
			assert.Subset(t, single[i], added)
			delete(both, name)
		}
		assert.Equal(t, scheduled[i], both)
	}
}

func TestSimInterruptedLeavesTheOldFilesAndNoOthers(t *testing.T) {
	dir := t.TempDir()
	old := filepath.Join(dir, "old.log")
	require.NoError(t, os.WriteFile(old, []byte("precious"), 0o600))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	done := make(chan error, 1)
	go func() {
		_, err := executeSim(ctx, simDemo, "--duration", "1000h", "--log", old, "--report", filepath.Join(dir, "new.html"))
		done <- err
	}()
	files := func() []os.DirEntry {
		entries, _ := os.ReadDir(dir)
		return entries
	}
	require.Eventually(t, func() bool { return len(files()) == 3 }, time.Minute, time.Millisecond)
	interrupt()
	require.ErrorContains(t, <-done, "interrupted")
	assert.Len(t, files(), 1)
	kept, err := os.ReadFile(old)
	require.NoError(t, err)
	assert.Equal(t, "precious", string(kept))
}

func TestSimProgress(t *testing.T) {
	var out strings.Builder
	assert.Nil(t, newSimProgress(&out, sim.Options{}))

	began := time.Now().Add(-time.Minute)
	p := simProgress{out: &out, label: "servercan", total: time.Hour, began: began, latest: began}
	p.clear()
	assert.Empty(t, out.String())
	p.show(15 * time.Minute)
	p.clear()
	assert.Regexp(t, `^\rservercan: 25% of 1h0m0s simulated, 3m\d+s to go\x1b\[K\r\x1b\[K$`, out.String())
}
