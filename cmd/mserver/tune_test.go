package main

import (
	"encoding/json"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/rig/fixture"
)

func TestTuneProvesEveryDeadlineOfTheFordSet(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run := func(args ...string) []byte {
		cmd := exec.CommandContext(t.Context(), "mserver", args...)
		cmd.Dir = dir
		out, err := cmd.Output()
		require.NoError(t, err, args)
		return out
	}
	run("import", fixture.Samples(t, "dbc/ford_lincoln_base_pt.dbc")[0].Path, "-o", "ford.yaml",
		"--codec", "plain", "--bitrate", "500k", "--profile", "none", "--deadline", "period", "--controller", "priority")
	var result struct{ Met int }
	require.NoError(t, json.Unmarshal(run("tune", "ford.yaml", "-o", "tuned.yaml", "--json"), &result))
	require.Equal(t, 150, result.Met)
	run("sim", "tuned.yaml", "--duration", "2s")
}
