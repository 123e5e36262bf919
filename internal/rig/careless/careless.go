// Package careless draws the values that a careless caller might pass: mostly sound ones, so that
// they get past the first check, and otherwise the ends of their types.
package careless

import (
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Source is a seeded source of values.
type Source struct{ *rand.Rand }

// New returns the source with this seed.
func New(seed uint64) Source { return Source{rand.New(rand.NewPCG(seed, 0))} }

func pick[T any](s Source, sound T, odd ...T) T {
	if s.IntN(12) > 0 {
		return sound
	}
	return odd[s.IntN(len(odd))]
}

// Int returns sound, or now and then another value. So do the methods below.
func (s Source) Int(sound int) int {
	return pick(s, sound, 0, -1, 1, 9, 1000, math.MinInt, math.MaxInt, s.Rand.Int())
}

// Duration draws a time.
func (s Source) Duration(sound time.Duration) time.Duration {
	return pick(s, sound, 0, -1, 1, network.MinPeriod, network.MaxPeriod, math.MinInt64, math.MaxInt64, time.Duration(s.Uint64()))
}

// Text draws a name or a reason.
func (s Source) Text(sound string) string {
	return pick(s, sound, "", "\xff\x00\x1b", strings.Repeat("é", 500))
}

// ID draws an identifier.
func (s Source) ID(sound wire.ID) wire.ID {
	return pick(s, sound, 0, 0x7FF, 0x800, 0x18FF0001, wire.Extended(1), wire.Extended(1)|1<<30, math.MaxUint32, wire.ID(s.Uint32()))
}

// Frame draws a frame. Even a sound one has bytes past its length.
func (s Source) Frame(sound wire.ID, length uint8) can.Frame {
	f := s.ID(sound).Frame()
	f.ID |= pick[uint32](s, 0, 0x800, 1<<31)
	f.Length, f.IsRemote = pick(s, length, 0, 8, 9, 64, 255), pick(s, false, true)
	f.Data.UnpackLittleEndian(s.Uint64())
	return f
}

// renamed is a codec that no other node knows.
type renamed struct{ codec.Codec }

func (renamed) Name() string { return strings.Repeat("x", 300) }

// Stream draws a stream.
func (s Source) Stream() network.Stream {
	return network.Stream{Period: s.Duration(50 * time.Millisecond), Message: network.Message{
		ID: s.ID(wire.Standard(0x400 + s.Uint32N(16))), Size: s.Int(2), Codec: pick[codec.Codec](s, codec.ZS, nil, codec.Plain, renamed{codec.ZS}),
	}}
}

// Application draws an application for a network of two nodes.
func (s Source) Application() network.Application {
	app := network.Application{Name: s.Text("app"), Period: s.Duration(time.Second), Burst: s.Int(1), Deadline: s.Duration(0)}
	for range pick(s, 1+s.IntN(2), 0, network.MaxJobs, network.MaxJobs+1) {
		stream := s.Stream()
		app.Jobs = append(app.Jobs, network.Job{
			Name: s.Text([]string{"", "job"}[s.IntN(2)]), Timed: s.IntN(2) == 0, Output: pick(s, &stream, nil),
			Budget: s.Duration(time.Millisecond), Work: s.Duration(time.Millisecond), Period: s.Duration(20 * time.Millisecond),
			Nodes: pick(s, []int{s.Int(0), 1}, nil, make([]int, network.MaxJobNodes), make([]int, 100)),
		})
	}
	return app
}
