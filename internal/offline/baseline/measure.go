package baseline

import (
	"slices"

	"go.einride.tech/can"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// The sources of a message's stuff-bit distribution, best first.
const (
	fromID    = "log: identifier"
	fromSize  = "log: size"
	fromFair  = "50/50"
	fromWorst = "worst case"
)

// kind is data frames of one size, with one identifier or with any of one format.
type kind struct {
	id   wire.ID
	size int
}

// formatOf returns the identifier that stands for all of its format.
func formatOf(id wire.ID) wire.ID {
	if id.IsExtended() {
		return wire.Extended(0)
	}
	return wire.Standard(0)
}

// histogram counts frames by their length.
type histogram [wire.MaxLength + 1]int

// Measured holds the frame lengths of a log. The zero value holds none.
type Measured struct{ byID, bySize map[kind]*histogram }

// NewMeasured is ready for the frames of a log. Its memory grows with the network alone.
func NewMeasured(n *network.Network) Measured {
	m := Measured{map[kind]*histogram{}, map[kind]*histogram{}}
	want := func(id wire.ID, size int) {
		m.byID[kind{id, size}], m.bySize[kind{formatOf(id), size}] = new(histogram), new(histogram)
	}
	for _, s := range n.Servers {
		for _, message := range s.Messages {
			want(message.ID, message.Size)
		}
	}
	for _, l := range n.Legacy {
		want(l.ID, l.Size)
	}
	return m
}

// Add counts a frame, if the network has a message of its format and size.
func (m Measured) Add(f can.Frame) {
	if !f.IsRemote {
		id, size, length := wire.IDOf(f), int(f.Length), wire.Length(f)
		m.byID[kind{id, size}].add(length)
		m.bySize[kind{formatOf(id), size}].add(length)
	}
}

func (h *histogram) add(length wire.Bits) {
	if h != nil {
		h[length]++
	}
}

func (h *histogram) lengths() (l analysis.Lengths, frames int) {
	if h == nil {
		return l, 0
	}
	end := 0
	for length, count := range h {
		frames += count
		if count > 0 {
			end = length + 1
		}
	}
	start := max(0, slices.IndexFunc(h[:], func(count int) bool { return count > 0 }))
	l.Least = wire.Bits(start)
	for _, count := range h[start:end] {
		l.P = append(l.P, float64(count)/float64(frames))
	}
	return l, frames
}

// distribution is a message's lengths, where they come from, and from how many frames.
type distribution struct {
	lengths analysis.Lengths
	source  string
	frames  int
}

// of returns the best distribution for a message.
func (m Measured) of(message analysis.Message) distribution {
	id, size := message.ID, message.Size
	if message.Flags&wire.FD != 0 {
		return distribution{source: fromWorst}
	}
	if l, frames := m.byID[kind{id, size}].lengths(); frames > 0 {
		return distribution{l, fromID, frames}
	}
	if l, frames := m.bySize[kind{formatOf(id), size}].lengths(); frames > 0 {
		return distribution{l, fromSize, frames}
	}
	return distribution{source: fromFair}
}
