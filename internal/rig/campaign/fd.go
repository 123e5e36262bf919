package campaign

import (
	"fmt"
	"math/rand/v2"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// fdDraws makes a third of the buses FD buses. It has a generator of its own, so that a classic
// case does not depend on its draws.
type fdDraws struct {
	random *rand.Rand

	// data is the data bit rate, or 0.
	data wire.Bitrate

	// share of the messages are FD messages.
	share float64
}

func newFDDraws(seed uint64, nominal wire.Bitrate) fdDraws {
	f := fdDraws{random: rand.New(rand.NewPCG(seed, 9))}
	if f.random.IntN(3) == 0 {
		f.data, f.share = nominal*pick[wire.Bitrate](f.random, 1, 2, 4, 4, 5, 12), pick(f.random, 0.1, 0.5, 1, 1)
	}
	return f
}

// keys returns those that the bus and the cycle gain.
func (f fdDraws) keys() (bus, cycle string) {
	if f.data == 0 {
		return "", ""
	}
	return fmt.Sprintf(", data_bitrate: %d", f.data), pick(f.random, "", "", "", ", fd: false", ", fd: true")
}

// widen may make a message an FD message. A uniform one keeps its size.
func (f fdDraws) widen(m *network.Message, uniform bool) {
	m.FD = f.random.Float64() < f.share
	if m.FD && !uniform {
		m.Codec = pick(f.random, codec.ZS, codec.ZS, codec.Plain)
		m.Size = pick(f.random, 8, wire.MaxFDSize, f.random.IntN(wire.MaxFDSize+1), f.random.IntN(wire.MaxFDSize+1))
	}
}

// sizeKeys returns the keys of a lease's or a legacy message's format, given a size for a classic one.
func (f fdDraws) sizeKeys(size int, legacy bool) string {
	m := network.Message{Size: size}
	f.widen(&m, false)
	switch {
	case !m.FD:
		return fmt.Sprintf("size: %d", size)
	case legacy && f.random.IntN(4) == 0:
		return fmt.Sprintf("size: %d, fd: true, brs: false", m.Size)
	}
	return fmt.Sprintf("size: %d, fd: true", m.Size)
}

func (d *draft) rates() wire.Rates { return wire.Rates{Nominal: d.rate, Data: d.fd.data} }
