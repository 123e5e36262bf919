package transcode

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
)

type outcome struct {
	out      string
	problems []string
	Losses
}

func convert(t *testing.T, run func(Filter) (Losses, error), code codec.Codec, in string) (o outcome) {
	var out strings.Builder
	var err error
	o.Losses, err = run(Filter{code, strings.NewReader(in), &out, func(line int, problem error) {
		o.problems = append(o.problems, fmt.Sprintf("%d: %v", line, problem))
	}})
	require.NoError(t, err)
	o.out = out.String()
	return o
}

func TestEveryCodeGivesTheLinesBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, name := range codec.Names() {
		code, err := codec.Parse(name)
		require.NoError(t, err)
		var in strings.Builder
		for range 500 {
			form := []string{"123#%s\n", "00000123#%s\n", "(1.000002) can0 7EF#%s\n", "(3.5) can1 000#%s R\n"}[r.IntN(4)]
			fmt.Fprintf(&in, form, fmt.Sprintf("%016X", r.Uint64())[:2*r.IntN(code.MaxSize()+1)])
		}
		encoded := convert(t, Filter.Encode, code, in.String())
		assert.Equal(t, outcome{out: in.String()}, convert(t, Filter.Decode, code, encoded.out), name)
	}
}

func TestFormsOfLine(t *testing.T) {
	for in, want := range map[string]string{
		"\xEF\xBB\xBF7ef#de.ad\r\n\r\n# note\n": "7EF#DEAD\n",
		"can0  RX B -  123  [02]  23 41":        "can0 123##12341\n",
		"123#R3":                                "123#R3\n",
		"  can0  123   [2]  23 41   '#A'":       "can0 123#2341\n",
		"(2024-01-02 03:04:05.5)\tcan0\t123#00": "(2024-01-02 03:04:05.5)\tcan0 123#00\n",
		"":                                      "",
	} {
		assert.Equal(t, outcome{out: want}, convert(t, Filter.Encode, codec.Plain, in))
	}
	for _, in := range []string{"123#00 456#11", "123#00\r456#11\r", "800#00", "123#0", "123##10", "123"} {
		got := convert(t, Filter.Encode, codec.Plain, in)
		assert.Equal(t, Losses{Bad: 1}, got.Losses, in)
		assert.Empty(t, got.out, in)
	}
}

// Whichever frames are lost, each of the others is in a message or is reported by its line.
func TestEveryLonePartIsReported(t *testing.T) {
	messages := []string{"123#0102030405060708\n", "123#0102030405060709\n", "123#11\n", "123#01020304050607\n"}
	parts := [][]int{{0, 1}, {2, 3}, {4}, {5, 6}}
	frames := strings.SplitAfter(convert(t, Filter.Encode, codec.ZS, strings.Join(messages, "")).out, "\n")
	for kept := range 1 << 7 {
		var in string
		var want outcome
		for m, indexes := range parts {
			var present []int
			for _, i := range indexes {
				if kept>>i&1 == 1 {
					in, present = in+frames[i], append(present, i)
				}
			}
			if len(present) == len(indexes) {
				want.out += messages[m]
			} else if len(present) == 1 {
				want.Lone++
				want.problems = append(want.problems, fmt.Sprintf("%d: %s is half a message: its %s frame is missing",
					strings.Count(in, "\n"), strings.TrimSpace(frames[present[0]]), []string{"second", "first"}[present[0]-indexes[0]]))
			}
		}
		require.Equal(t, want, convert(t, Filter.Decode, codec.ZS, in), in)
	}
}

func TestChannelsAndDoublesDoNotMixParts(t *testing.T) {
	f := strings.SplitAfter(convert(t, Filter.Encode, codec.ZS, "a 123#0102030405060708\nb 123#1112131415161718\n").out, "\n")
	assert.Equal(t, outcome{out: "a 123#0102030405060708\nb 123#1112131415161718\n"},
		convert(t, Filter.Decode, codec.ZS, f[0]+f[2]+f[0]+f[1]+f[1]+f[3]))
}

func TestAFirstPartOutlastsManyOtherIdentifiers(t *testing.T) {
	var in strings.Builder
	in.WriteString("123#0102030405060708\n")
	for id := range maxStreams {
		fmt.Fprintf(&in, "%08X#\n", id)
	}
	f := strings.SplitAfterN(convert(t, Filter.Encode, codec.ZS, in.String()).out, "\n", 3)
	got := convert(t, Filter.Decode, codec.ZS, f[0]+f[2]+f[1])
	assert.Empty(t, got.problems)
	assert.True(t, strings.HasSuffix(got.out, "#\n123#0102030405060708\n"))
}

func TestOutputComesBeforeTheInputEnds(t *testing.T) {
	in, feed := io.Pipe()
	result, out := io.Pipe()
	defer feed.Close()
	go func() { _, _ = Filter{Codec: codec.Plain, In: in, Out: out}.Encode() }()
	_, err := io.WriteString(feed, "123#00\n456#")
	require.NoError(t, err)
	line, err := bufio.NewReader(result).ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "123#00\n", line)
	require.NoError(t, result.Close())
}

func TestUnreadableInputEndsTheRun(t *testing.T) {
	for want, rest := range map[string]io.Reader{
		"line 2 is longer than the limit": strings.NewReader(strings.Repeat("0", maxLine)),
		"line 2 is binary":                strings.NewReader("\x00\n123#00\n"),
		"stopped at line 2: broken":       iotest.ErrReader(errors.New("broken")),
	} {
		var out strings.Builder
		_, err := Filter{Codec: codec.Plain, In: io.MultiReader(strings.NewReader("123#00\n456#11"), rest), Out: &out}.Encode()
		assert.ErrorContains(t, err, want)
		assert.Equal(t, "123#00\n", out.String(), "a line that is cut short is no frame")
	}
}
