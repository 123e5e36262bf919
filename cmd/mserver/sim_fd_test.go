package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// sigrok misreads the CRC field of many FD frames, so only the data is compared.
func TestSimWaveformOfAnFDBusDecodesToTheLog(t *testing.T) {
	if _, err := exec.LookPath("sigrok-cli"); err != nil {
		t.Skip("sigrok-cli is not on PATH")
	}
	base := filepath.Join(t.TempDir(), "bus")
	_, err := executeSim(t.Context(), "../../configs/fd.yaml", "--duration", "25ms", "--log", base+".log", "--vcd", base+".vcd")
	require.NoError(t, err)
	log, err := os.ReadFile(base + ".log")
	require.NoError(t, err)
	require.Regexp(t, ` 410##1[0-9A-F]{128}\n`, string(log))
	out, err := exec.CommandContext(t.Context(), "sigrok-cli", "-I", "vcd", "-i", base+".vcd",
		"-P", "can:can_rx=can:nominal_bitrate=500000:fast_bitrate=2000000:sample_point=75", "-A", "can=fields").Output()
	require.NoError(t, err)
	joined := func(pattern string, text []byte) string {
		var all strings.Builder
		for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
			all.Write(match[1])
		}
		return strings.ToUpper(all.String())
	}
	require.Equal(t, joined(`#(?:#1)?([0-9A-F]*)\n`, log), joined(`Data byte \d+: 0x([0-9a-f]{2})`, out))
}
