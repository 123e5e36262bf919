package replay

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func open(log, channel string) (*Log, error) {
	return Open(strings.NewReader(log), nil, "f", channel, false)
}

func played(t *testing.T, l *Log) (lines []string) {
	pass := l.Start()
	for at, frame, ok := pass.Next(); ok; at, frame, ok = pass.Next() {
		lines = append(lines, fmt.Sprint(at, " ", frame))
	}
	require.NoError(t, pass.Err())
	return lines
}

func TestAPipeIsPlayedTwiceFromItsFirstFrameInOrder(t *testing.T) {
	l, err := open(`(99.000000) can1 100#FF
(100.000100) can0 100#01
(100.002100) can0 200##0AA
(100.003100) can0 00000200#0203
(100.003000) can0 300#R
(100.010100) can0 100#04
`, "can0")
	require.NoError(t, err)
	defer l.Close()
	for range 2 {
		assert.Equal(t, []string{"0s 100#01", "3ms 00000200#0203", "3ms 300#R", "10ms 100#04"}, played(t, l))
	}
	assert.Equal(t, "10ms", l.Length.String())
	assert.Equal(t, []string{
		"f: 1 frame out of order, and given the time of the frame before",
		"f: skipped 1 CAN FD frame",
	}, l.Warnings)
}

func TestALogWithoutUsableTimesIsRefusedWithTheCause(t *testing.T) {
	for log, cause := range map[string]string{
		"  can0  100   [1]  01\n":                                            "has no timestamps",
		"(0.000000) can0 100#\n(0.000000) can0 100#\n":                       "never advance",
		"(1.000000) can0 100#\n(1.000000) can0 101#\n(2.000000) can0 100#\n": "steps of 1s",
		"(5.000100) can0 100#\n(5.000200) can1 100#\n":                       "choose one with --channel",
		"(5.000100) can0 100##0AA\n":                                         "only 1 CAN FD frame",
		"":                                                                   "no CAN frames found",
	} {
		_, err := open(log, "")
		assert.ErrorContains(t, err, cause)
	}
	_, err := open("(1.000100) can0 100#\n", "can7")
	assert.ErrorContains(t, err, `no frames on channel "can7": choose one of ["can0"]`)
}

func TestACoarseClockIsSaid(t *testing.T) {
	l, err := open("(1.010000) can0 100#\n(1.010000) can0 101#\n(1.020000) can0 100#\n", "")
	require.NoError(t, err)
	defer l.Close()
	require.Len(t, l.Warnings, 1)
	assert.Contains(t, l.Warnings[0], "coarse, with steps of 10ms")
}

func TestLinesAddedAfterOpenAreLeftOut(t *testing.T) {
	file, err := os.CreateTemp(t.TempDir(), "")
	require.NoError(t, err)
	defer file.Close()
	fmt.Fprintln(file, "(1.000100) can0 100#01")
	in, err := os.Open(file.Name())
	require.NoError(t, err)
	defer in.Close()
	l, err := Open(in, in, "f", "", false)
	require.NoError(t, err)
	defer l.Close()
	fmt.Fprintln(file, "(1.000200) can0 100#02")
	assert.Equal(t, []string{"0s 100#01"}, played(t, l))
}

func TestJoinedLogsArePlayedOneAfterAnother(t *testing.T) {
	l, err := open(strings.Repeat("(5.000100) can0 100#\n(6.000200) can0 101#\n", 2), "")
	require.NoError(t, err)
	defer l.Close()
	assert.Equal(t, []string{"0s 100#", "1.0001s 101#", "1.0001s 100#", "2.0002s 101#"}, played(t, l))
	assert.Contains(t, strings.Join(l.Warnings, "\n"), "jump back 1 time")
}
