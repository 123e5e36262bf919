package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// stalled is a pipe whose writer has gone quiet. It interrupts the command that waits for it.
type stalled struct {
	interrupt func()
	end       <-chan struct{}
}

func (s stalled) Read([]byte) (int, error) {
	s.interrupt()
	<-s.end
	return 0, io.EOF
}

func TestAnInterruptEndsTheWaitForAPipe(t *testing.T) {
	dir := t.TempDir()
	out := filepath.Join(dir, "out")
	for _, c := range []struct {
		command func() *cobra.Command
		args    []string
	}{
		{newCheckCommand, []string{"-"}},
		{newTraceCommand, []string{"-"}},
		{newImportCommand, []string{"-", "-o", out}},
		{newSimCommand, []string{simDemo, "--replay", "-", "--log", out}},
		{newCodecCommand, []string{"compare", "-", "--report", out}},
		{newCodecCommand, []string{"encode"}},
	} {
		_, err := interrupted(t, c.command(), "", c.args...)
		assert.Regexp(t, "interrupted|context canceled", err, c.args)
	}
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAnInterruptedTraceReportsWhatItHasRead(t *testing.T) {
	out, err := interrupted(t, newTraceCommand(), "(1.000100) can0 123#00\n", "-")
	require.NoError(t, err)
	assert.Contains(t, out, "interrupted: this is the log up to line 1")
	assert.Contains(t, out, "0x123")
}

func interrupted(t *testing.T, cmd *cobra.Command, input string, args ...string) (string, error) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var out strings.Builder
	cmd.SetArgs(args)
	cmd.SetIn(io.MultiReader(strings.NewReader(input), stalled{interrupt, t.Context().Done()}))
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	err := cmd.ExecuteContext(ctx)
	return out.String(), err
}
