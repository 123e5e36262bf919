package wire_test

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/rig/fixture"
	"github.com/servercan/servercan/wire"
)

var recordingLine = regexp.MustCompile(`^(.*)Data length: *(\d+) ID: *(\d+)$`)

// parseRecording returns a frame, and how long each level lasted from its start of frame to its ACK slot.
func parseRecording(t *testing.T, line string) (f wire.Frame, pulses []time.Duration) {
	number := func(text string, base int) uint32 {
		n, err := strconv.ParseUint(text, base, 32)
		if err != nil {
			t.Fatal(err)
		}
		return uint32(n)
	}
	head, rest, _ := strings.Cut(line, " Data: ")
	data, sequence, _ := strings.Cut(rest, " Bit sequence: ")
	m := recordingLine.FindStringSubmatch(head)
	require.NotNil(t, m, line)
	f.ID, f.Length = wire.Standard(number(m[3], 10)), uint8(number(m[2], 10))
	if strings.Contains(m[1], "EXTENDED") {
		f.ID = wire.Extended(number(m[3], 10))
	}
	for word, flag := range map[string]wire.Flags{"FD": wire.FD, "BRS": wire.BRS, "RTR": wire.Remote} {
		if strings.Contains(m[1], word) {
			f.Flags |= flag
		}
	}
	for i, b := range strings.Fields(data) {
		f.Data[i] = byte(number(b, 16))
	}
	// Each duration is followed by the level after it. The first and the last are the idle bus.
	pairs := strings.Fields(sequence)
	for i := 2; i < len(pairs)-2; i += 2 {
		pulses = append(pulses, time.Duration(number(pairs[i], 10))*10)
	}
	return f, pulses
}

// The recordings are of a Kvaser device at 500 kbit/s and 2 Mbit/s, with sample points at 80 %.
func TestEveryEdgeOfTheRecordings(t *testing.T) {
	const (
		nominal, data = 2000 * time.Nanosecond, 500 * time.Nanosecond
		tolerance     = data / 10
		ackDelay      = 100 * time.Nanosecond
	)
	rates := wire.Rates{Nominal: 500_000, Data: 2_000_000}
	frames, edges := 0, 0
	for n := 1; n <= 5; n++ {
		text, err := gzip.NewReader(fixture.FD(t, fmt.Sprintf("recordings/kvaser_%d.txt.gz", n)).Open(t))
		require.NoError(t, err)
		lines := bufio.NewScanner(text)
		for lines.Scan() {
			f, recorded := parseRecording(t, lines.Text())
			levels, span := f.AppendLevels(nil), f.Span()
			delimiter := len(levels) - int(wire.AfterDelimiter) - 1
			brs := delimiter - int(span.Data)
			var pulses []time.Duration
			var total time.Duration
			for i, level := range levels {
				bit := data
				switch {
				case span.Data == 0 || i < brs || i > delimiter:
					bit = nominal
				case i == brs:
					bit = nominal*8/10 + data*2/10
				case i == delimiter:
					bit = data*8/10 + nominal*2/10
				}
				if i == 0 || level != levels[i-1] {
					pulses = append(pulses, 0)
				}
				pulses[len(pulses)-1] += bit
				total += bit
			}
			require.Equal(t, total, rates.FrameTime(&f))
			require.Len(t, recorded, len(pulses)-1, "%v", &f)
			for i, got := range recorded {
				off := got - pulses[i]
				if i == len(recorded)-2 { // The acknowledgement comes from another node, a little late.
					off = max(off-ackDelay, min(off, 0))
				}
				if off.Abs() > tolerance {
					t.Fatalf("%v: pulse %d of %d lasts %v, not %v", f, i, len(recorded), got, pulses[i])
				}
			}
			frames, edges = frames+1, edges+len(recorded)+1
		}
		require.NoError(t, lines.Err())
	}
	require.Equal(t, 5000, frames)
	t.Logf("%d edges", edges)
}
