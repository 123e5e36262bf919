package codecost

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
)

const (
	modelID       = 0x123
	modelMessages = 10_000 // of each size
)

// A model makes the eight bytes of a stream's nth message. Shorter messages take the first.
type model struct {
	name    string
	payload func(r *rand.Rand, n int) uint64
}

var models = []model{
	{"random", func(r *rand.Rand, _ int) uint64 { return r.Uint64() }},
	{"digital", digital},
	{"analog", analog},
}

// digital is packed flags, each set one time in eight.
func digital(r *rand.Rand, _ int) uint64 {
	flags := r.Uint64()
	flags &= r.Uint64()
	return flags & r.Uint64()
}

// analog is four signed 16-bit sines of different size and period, low byte first, with
// a little noise.
func analog(r *rand.Rand, n int) uint64 {
	var data [8]byte
	for i, s := range []struct{ amplitude, period float64 }{{2000, 997}, {100, 601}, {30000, 1499}, {500, 251}} {
		sample := s.amplitude*math.Sin(2*math.Pi*float64(n)/s.period) + 2*r.NormFloat64()
		binary.LittleEndian.PutUint16(data[2*i:], uint16(int16(math.Round(sample))))
	}
	return binary.BigEndian.Uint64(data[:])
}

// Models compares codes on random, digital and analog traffic, with one stream of each
// size. The result is the same every time.
func Models(codes []codec.Codec, sizes []int) ([]Traffic, error) {
	var results []Traffic
	for _, m := range models {
		c := New(codes)
		for _, size := range sizes {
			r := rand.New(rand.NewPCG(uint64(size), 0))
			for n := range modelMessages {
				message := can.Frame{ID: modelID, Length: uint8(size)}
				binary.BigEndian.PutUint64(message.Data[:], m.payload(r, n))
				if err := c.Add(message); err != nil {
					return nil, err
				}
			}
		}
		results = append(results, c.Result(m.name))
	}
	return results, nil
}
