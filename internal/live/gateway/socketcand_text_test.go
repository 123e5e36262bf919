package gateway

import (
	"bufio"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/wire"
)

// sends gives the frame that each command means. A ~ marks one of which a part is passed over.
var sends = map[string]string{
	"send 123 0": "123#", "send 1AAAAAAA 2 1 F1": "1AAAAAAA#01F1", "send 00000123 1 ff": "00000123#FF", "send 7 1 0": "007#00",
	"sendrtr 123 2": "123#R2", "fdsend 123 01 2 0A 0B": "123##10A0B", "fdsend 123 5 0": "123##1",

	// python-can: 4.1 writes no leading zeros, and each version the length in hex.
	"send 800 0": "00000800#", "send 100 C 1 2 3 4 5 6 7 8 9 a b c": "100##00102030405060708090A0B0C",
	"send 100 10" + strings.Repeat(" ab", 16): "100##0" + strings.Repeat("AB", 16),
	"send 100 40" + strings.Repeat(" ab", 64): "100##0" + strings.Repeat("AB", 64),

	// SavvyCAN: bytes and identifiers are signed, the top bit means 29 bits, and the length is decimal.
	"send 100 2 1 ffffffffffffff80": "100#0180", "send 100 1 ffffff80": "100#80", "send -67010e80 1 -80": "18FEF180#80",
	"send ffffffff98fef180 1 -1": "18FEF180#FF", "send 98fef180 0": "18FEF180#", "send -7fffffff 0": "00000001#",
	"send 100 64" + strings.Repeat(" ffffffffffffff80", 64): "100##0" + strings.Repeat("80", 64),

	// What else scanf takes.
	"send 0x100 +02 0X1f +2": "100#1F02", "send 0x000100 0": "00000100#", "send 000000100 0": "100#", "send\t100\n1\v0007": "100#07",
	"send 100 2 1-1": "100#01FF", "send 100 1A": "100#0A", "send 040000123 1 FF": "123#R1", "send 40000123 0": "00000123#R",
	"send 100 1 1AB": "~100#AB", "send 100 1 1g": "~100#01", "send 100 257 1": "~100#01", "send 300000100 0": "~100#",
	"send 100 8 1 2 3 4 5 6 7 8 9": "~100#0102030405060708", "send 100 1 -10000000000000000": "~100#FF",
}

func TestSendsAreReadAsSocketcandReadsThem(t *testing.T) {
	for command, want := range sends {
		name, rest, err := readCommand(bufio.NewReaderSize(strings.NewReader("< "+command+" >"), longestCommand))
		require.NoError(t, err)
		f, lossy, err := parseSend(name, rest)
		require.NoError(t, err, command)
		want, wantLossy := strings.CutPrefix(want, "~")
		require.Equal(t, message(t, want), f, command)
		require.Equal(t, wantLossy, lossy, command)
	}
	for _, command := range []string{
		"send", "send 123", "send g 0", "send 20000000 0", "send -1 0", "send 1 2 0", "send 1 1 0 0", "send 1 1 g", "send 1 1 -",
		"send 1 9 0", "send 1 B 1 2 3 4 5 6 7 8 9", "send 1 9 1 2 3 4 5 6 7 8 g", "send 1 41" + strings.Repeat(" 0", 65), "sendrtr 1 9", "sendrtr 1 1 0",
		"fdsend 123", "fdsend 123 01", "fdsend 123 01 65", "fdsend 123 01 2 1", "fdsend 123 01 1 1 2", "fdsend 40000123 0 0",
	} {
		_, _, err := parseSend(cutWord(command))
		require.Error(t, err, command)
	}
}

func message(t *testing.T, text string) wire.Frame {
	f, err := canlog.ParseMessage(text, true)
	require.NoError(t, err)
	return f
}

func TestReports(t *testing.T) {
	for frame, want := range map[string][2]string{
		"123#11223344":             {"frame 123 23.004242 11223344", "frame 123 23.004242 11223344"},
		"00000123#":                {"frame 00000123 23.004242 ", "frame 00000123 23.004242 "},
		"123#R4":                   {"rtr 123 23.004242 4", "rtr 123 23.004242 4"},
		"123##0":                   {"fdframe 123 00 23.004242 ", "frame 123 23.004242 "},
		"123##30102":               {"fdframe 123 03 23.004242 0102", "frame 123 23.004242 0102"},
		"123##1010203040506070809": {"fdframe 123 01 23.004242 010203040506070809", "frame 123 23.004242 010203040506070809"},
	} {
		for i, unmarked := range []bool{false, true} {
			require.Equal(t, "\n< "+want[i]+" >", string(appendReport(nil, new(message(t, frame)), time.Unix(23, 4_242_999), unmarked)))
		}
	}
	buffer, at, longest := make([]byte, 0, 256), time.Now(), wire.Frame{ID: wire.Extended(0), Flags: wire.FD, Length: 64}
	require.Zero(t, testing.AllocsPerRun(10, func() { buffer = appendReport(buffer[:0], &longest, at, false) }))
	require.Less(t, len(buffer), 200, "python-can discards a longer piece of a report")
}

// FuzzCommands wants each frame to be valid, to be the same when it is written plainly and read
// again, and to be reported in a form that clients can take apart.
func FuzzCommands(f *testing.F) {
	f.Add("< open x >\n<send 123 2 1 2>stray< sendrtr 1FFFFFFF 8 >\x00< send")
	for command := range sends {
		f.Add("< " + command + " >")
	}
	report := regexp.MustCompile(`^\n< (frame \w{3,8}|fdframe \w{3,8} 0[0-3]|rtr \w{3,8}) 1\.000000 [0-9A-F]{0,128} >$`)
	f.Fuzz(func(t *testing.T, text string) {
		r := bufio.NewReaderSize(strings.NewReader(text), longestCommand)
		for name, rest, err := readCommand(r); err == nil || errors.Is(err, errNoCommand); name, rest, err = readCommand(r) {
			if sendForms[name] == "" {
				continue
			}
			frame, _, err := parseSend(name, rest)
			if err != nil {
				continue
			}
			require.NoError(t, frame.Validate())
			require.Regexp(t, report, string(appendReport(nil, &frame, time.Unix(1, 0), false)))
			name, flags := "send", ""
			if frame.IsRemote() {
				name = "sendrtr"
			} else if frame.IsFD() {
				name, flags = "fdsend", fmt.Sprintf("%X", uint8(frame.Flags))
			}
			id, _, _ := strings.Cut(frame.String(), "#")
			again, lossy, err := parseSend(name, fmt.Sprintf("%s %s %d % X", id, flags, frame.Length, frame.Payload()))
			require.NoError(t, err)
			require.False(t, lossy)
			require.Equal(t, frame, again)
		}
	})
}
