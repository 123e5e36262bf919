package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/cli"
)

func TestTraceListsAndDrawsACapture(t *testing.T) {
	const net = "../../configs/minimal.yaml"
	dir := t.TempDir()
	log, page := filepath.Join(dir, "bus.log"), filepath.Join(dir, "bus.html")
	_, err := executeSim(t.Context(), net, "--duration", "100ms", "--log", log)
	require.NoError(t, err)
	capture, err := os.ReadFile(log)
	require.NoError(t, err)
	trace := func(input string, args ...string) (string, error) {
		var out strings.Builder
		cmd := newTraceCommand()
		cmd.SetArgs(args)
		cmd.SetIn(strings.NewReader(input))
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		err := cmd.ExecuteContext(t.Context())
		return out.String(), err
	}

	for want, args := range map[string][]string{
		"need --network":   {log, "--report", page},
		"leave out --json": {log, "--network", net, "--cycles", "--json"},
		"is also an input": {log, "--network", net, "--report", log},
		"is also the file": {log, "--network", net, "--report", page, "--decoded", page},
		"standard input":   {"-", "--network", net, "--report", page},
	} {
		_, err := trace("no log\n", args...)
		require.ErrorContains(t, err, want)
		left, err := os.ReadDir(dir)
		require.NoError(t, err)
		assert.Len(t, left, 1, want)
	}

	out, err := interrupted(t, newTraceCommand(), string(capture), "-", "--network", net, "--cycles", "--report", page)
	require.NoError(t, err)
	assert.Regexp(t, `(?s)cycle 1 at 0.000 ms.*granted.*STOP.*audit passed`, out)
	html, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Regexp(t, `(?s)Audit passed.*interrupted.*</html>`, string(html))

	out, err = trace(string(capture)+"(1000000000.100100) can0 333#\n", "-", "--network", net, "--cycles", "--report", page)
	require.ErrorIs(t, err, cli.ErrVerdict)
	assert.Contains(t, out, "NO GRANT")
	html, err = os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(html), "Audit FAILED")
}
