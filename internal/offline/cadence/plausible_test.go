package cadence

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/wire"
)

func TestPlausibility(t *testing.T) {
	type step = time.Duration
	rng := rand.New(rand.NewPCG(4, 4))
	// Each log gives frame i a time, an identifier and a first byte. A frame takes 222 µs.
	for name, c := range map[string]struct {
		frame func(i step) (at, id, data step)
		want  string
	}{
		"a full bus":           {func(i step) (_, _, _ step) { return i * 222 * us, 1, 0 }, ""},
		"random gaps":          {func(i step) (_, _, _ step) { return i*10*ms + step(rng.IntN(9000))*us, 1, 0 }, ""},
		"batches":              {func(i step) (_, _, _ step) { return i/10*10*ms + i%10*3*us, i % 10, 0 }, ""},
		"a coarse clock":       {func(i step) (_, _, _ step) { return (i * ms).Truncate(100 * ms), 1, 0 }, ""},
		"two-frame messages":   {func(i step) (_, _, _ step) { return i/2*10*ms + i%2*250*us, 1, i % 2 }, ""},
		"a copy at once":       {func(i step) (_, _, _ step) { return i / 2 * 10 * ms, 1, i / 2 }, "come twice"},
		"a loopback":           {func(i step) (_, _, _ step) { return i/2*10*ms + i%2*12*us, 1, i / 2 }, "come twice"},
		"an echo":              {func(i step) (_, _, _ step) { return i/2*10*ms + i%2*300*us, 1, i / 2 }, "come twice"},
		"a gateway's copy":     {func(i step) (_, _, _ step) { return i/2*10*ms + i%2*4*ms, 1, i / 2 }, "come twice"},
		"two buses in step":    {func(i step) (_, _, _ step) { return i/2*10*ms + i%2*5*us, 1, i }, "closer together than their own length"},
		"two buses, other IDs": {func(i step) (_, _, _ step) { return i/2*10*ms + i%2*100*us, i % 2, 0 }, "overlap"},
		"ms taken for µs":      {func(i step) (_, _, _ step) { return i * 10 * us, i % 50, 0 }, "faster than a bus of 500 kbit/s"},
	} {
		var clock Clock
		p := Plausibility{Rates: wire.Rates{Nominal: 500_000}}
		for i := range step(400) {
			at, id, data := c.frame(i)
			f := wire.Frame{ID: wire.Standard(uint32(id)), Length: 8}
			f.Data[0] = byte(data)
			p.Add(clock.Take(at), &f)
		}
		warnings := p.Warnings(&clock)
		assert.Len(t, warnings, min(len(c.want), 1), name)
		assert.Contains(t, strings.Join(warnings, ""), c.want, name)
	}
}

func TestAClockThatWraps(t *testing.T) {
	for _, turn := range turns {
		var c Clock
		var slow Gaps
		tick := turn/70 + 1
		for i := range time.Duration(1000) {
			if at := c.Take((turn/3 + i*tick) % turn); i%150 == 0 {
				slow.Add(at)
			}
		}
		assert.Equal(t, 150*tick, slow.Rhythm(&c).Period, turn)
		assert.Contains(t, c.Warnings()[0], "starts again")
	}

	_, c := measure([]time.Duration{950 * ms, 960 * ms, 970 * ms, 980 * ms, 990 * ms, 0, 999 * ms, 10 * ms})
	assert.Equal(t, 60*ms, c.Span(), "a frame from before the wrap comes after it")

	var joined Clock
	var once Gaps
	for i := range time.Duration(900) {
		if at := joined.Take(i % 300 * 10 * ms); i%300 == 7 {
			once.Add(at)
		}
	}
	assert.Contains(t, once.Rhythm(&joined).Unknown, "jump back")
}
