package trigger

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

func readAll(r *Reader, words []Word) (t Trigger, result Result) {
	for _, w := range words {
		t, result = r.Read(w)
	}
	return t, result
}

// naiveGrants follows docs/protocol.md bit by bit.
func naiveGrants(words []Word) (grants []int, ok bool) {
	var text strings.Builder
	for _, w := range words {
		text.WriteString(fmt.Sprintf("%053b", uint64(w))[8:])
	}
	number := func(bits string) (n int) {
		for _, b := range bits {
			n = 2*n + int(b-'0')
		}
		return n
	}
	bits, shift, high := text.String()[7:], number(text.String()[4:7]), 0
	for bits != "" {
		if bits[0] == '0' {
			high, bits = high+1, bits[1:]
			continue
		}
		if len(bits) < 1+shift {
			return nil, false
		}
		grants, bits = append(grants, high<<shift+number(bits[1:1+shift])), bits[1+shift:]
	}
	return grants, slices.IsSorted(grants)
}

// These frames are the protocol: released nodes depend on them.
func TestDocumentedFrames(t *testing.T) {
	const digest = 0xd1c1931a
	id := wire.Standard(0x55)
	one := Trigger{5, Nibble(digest, 5), []int{0, 3, 3, 9}}.Append(nil, 1)
	//                                  f more cyc  nib  r   0  3   3  9
	assert.Equal(t, []Word{0b1_000_0101_1100_001_10_011_11_00011 << 26}, one)
	assert.Equal(t, "055#C463AE251AA954AE", one[0].Frame(codec.ZS, id).String())
	assert.Equal(t, "055#85C33C60000002AA", one[0].Frame(codec.Plain, id).String())

	two := Trigger{6, Nibble(digest, 6), []int{2, 17, 40, 41, 77, 100, 101, 130, 149}}.Append(nil, 2)
	assert.Equal(t, "055#D0D1A4E8DCBACD66", two[0].Frame(codec.ZS, id).String())
	assert.Equal(t, "055#B289724552A954AE", two[1].Frame(codec.ZS, id).String())
	assert.Equal(t, "01541234#01D1C1931A", Claim(id, 0x1234, digest).String())
}

func TestAnyListWithinCapacityRoundTrips(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 5000 {
		frames, highest := 1+random.IntN(MaxFrames), random.IntN(1<<random.IntN(13))
		var grants []int
		for range Capacity(frames, highest) - random.IntN(2)*random.IntN(4) {
			grants = append(grants, max(0, highest-random.IntN(highest+1)*min(len(grants), 1)))
		}
		slices.Sort(grants)
		words := Trigger{uint8(i % Cycles), 9, grants}.Append(nil, frames)
		require.Len(t, words, frames)

		for j, w := range words {
			c := []codec.Codec{codec.ZS, codec.Plain}[i%2]
			f := w.Frame(c, wire.Standard(0x55))
			require.LessOrEqual(t, wire.Length(f), FrameLength(c, wire.Standard(0x55)))
			back, ok := ReadWord(c, f)
			require.True(t, ok && back == w && !w.IsControl() && w.IsFirst() == (j == 0))
		}
		got, result := readAll(new(Reader), words)
		require.Equal(t, Complete, result)
		require.Equal(t, fmt.Sprint(uint8(i%Cycles), 9, grants), fmt.Sprint(got.Cycle, got.Nibble, got.Grants))
	}
}

func TestRandomBodiesReadAsTheManualSays(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	valid := 0
	for range 20000 {
		words := Trigger{}.Append(nil, 1+random.IntN(3))
		for i := range words {
			words[i] = words[i]&^bodyMask | Word(random.Uint64()&random.Uint64()&random.Uint64()&bodyMask)
		}
		want, ok := naiveGrants(words)
		got, result := readAll(new(Reader), words)
		require.Equal(t, ok, result == Complete)
		if ok {
			valid++
			require.Equal(t, fmt.Sprint(want), fmt.Sprint(got.Grants))
		}
	}
	assert.InDelta(t, 10000, valid, 9900, "both outcomes must occur")
}

func TestLostAndDoubledWords(t *testing.T) {
	a, b := Trigger{1, 0, []int{1}}.Append(nil, 3), Trigger{2, 0, []int{2}}.Append(nil, 3)
	for name, c := range map[string]struct {
		words []Word
		want  Result
	}{
		"first doubled":      {[]Word{a[0], a[0], a[1], a[2]}, Complete},
		"middle doubled":     {[]Word{a[0], a[1], a[1], a[2]}, Complete},
		"last doubled":       {[]Word{a[0], a[1], a[2], a[2]}, Repeated},
		"first lost":         {[]Word{a[1], a[2]}, Broken},
		"middle lost":        {[]Word{a[0], a[2]}, Broken},
		"two triggers mixed": {[]Word{a[0], b[1], b[2]}, Broken},
		"after a torn one":   {[]Word{a[0], b[0], b[1], b[2]}, Complete},
	} {
		_, result := readAll(new(Reader), c.words)
		assert.Equal(t, c.want, result, name)
	}
}
