package replay

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func played(t *testing.T, l *Log) (lines []string) {
	pass := l.Start()
	for at, frame, ok := pass.Next(); ok; at, frame, ok = pass.Next() {
		lines = append(lines, fmt.Sprint(at, " ", frame))
	}
	require.NoError(t, pass.Err())
	return lines
}

func TestAPipeIsPlayedTwiceFromItsFirstFrameInOrder(t *testing.T) {
	l, err := Open(t.Context(), "-", strings.NewReader(`(99.000000) can1 100#FF
(100.000100) can0 100#01
(100.002100) can0 200##0AA
(100.003100) can0 00000200#0203
(100.003000) can0 300#R
(100.010100) can0 100#04
`), "can0")
	require.NoError(t, err)
	defer l.Close()
	for range 2 {
		assert.Equal(t, []string{"0s 100#01", "3ms 00000200#0203", "3ms 300#R", "10ms 100#04"}, played(t, l))
	}
	assert.Equal(t, "10ms", l.Length.String())
	assert.Equal(t, []string{
		"standard input: 1 CAN FD frame not replayed",
		"standard input: 1 frame stamped before an earlier one, and replayed together with it",
	}, l.Warnings)
}

func TestALogWithoutUsableTimesIsRefusedWithTheCause(t *testing.T) {
	for log, cause := range map[string]string{
		"  can0  100   [1]  01\n":                                            ":1: the frame has no timestamp",
		"(0.000000) can0 100#\n(0.000000) can0 100#\n":                       "never advance",
		"(1.000000) can0 100#\n(1.000000) can0 101#\n(2.000000) can0 100#\n": "whole seconds",
		"(5.000100) can0 100#\n(6.000100) can0 100#\n(5.000100) can0 100#\n": ":3: time goes back by 1s",
		"(5.000100) can0 100#\n(5.000200) can1 100#\n":                       "choose one with --channel",
		"(5.000100) can0 100##0AA\n":                                         "only 1 CAN FD frame",
		"":                                                                   "no CAN frames found",
	} {
		_, err := Open(t.Context(), "-", strings.NewReader(log), "")
		assert.ErrorContains(t, err, cause)
	}
	_, err := Open(t.Context(), "-", strings.NewReader("(1.000100) can0 100#\n"), "can7")
	assert.ErrorContains(t, err, `no channel "can7"; the log has ["can0"]`)
}

func TestACoarseClockIsSaid(t *testing.T) {
	l, err := Open(t.Context(), "-", strings.NewReader("(1.010000) can0 100#\n(1.010000) can0 101#\n(1.020000) can0 100#\n"), "")
	require.NoError(t, err)
	defer l.Close()
	require.Len(t, l.Warnings, 1)
	assert.Contains(t, l.Warnings[0], "only as fine as 10ms")
}

func TestLinesAddedAfterOpenAreLeftOut(t *testing.T) {
	file, err := os.CreateTemp(t.TempDir(), "")
	require.NoError(t, err)
	defer file.Close()
	fmt.Fprintln(file, "(1.000100) can0 100#01")
	l, err := Open(t.Context(), file.Name(), nil, "")
	require.NoError(t, err)
	defer l.Close()
	fmt.Fprintln(file, "(1.000200) can0 100#02")
	assert.Equal(t, []string{"0s 100#01"}, played(t, l))
}

func TestAnInterruptEndsTheSurvey(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	in := strings.NewReader(strings.Repeat("(1.000100) can0 100#01\n", 100_000))
	_, err := Open(ctx, "-", in, "")
	assert.ErrorIs(t, err, context.Canceled)
	assert.Positive(t, in.Len())
}
