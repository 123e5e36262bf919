package traffic

import (
	"time"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Mix merges sources in time order. Of two that are due at once, the lower index comes first.
type Mix struct {
	// heap is a binary heap. It holds its keys, since it is the simulator's hottest loop.
	heap []slot
}

type slot struct {
	due    time.Duration
	index  int
	source *Source
}

func (s slot) before(other slot) bool {
	return s.due < other.due || s.due == other.due && s.index < other.index
}

// NewMix returns the merge of the sources, which it then owns.
func NewMix(sources []*Source) *Mix {
	m := new(Mix)
	for _, s := range sources {
		m.heap = append(m.heap, slot{s.due, s.Index, s})
	}
	for i := len(m.heap)/2 - 1; i >= 0; i-- {
		m.sink(i)
	}
	return m
}

// Due returns the time of the next message, or [network.Forever].
func (m *Mix) Due() time.Duration {
	if len(m.heap) == 0 {
		return network.Forever
	}
	return m.heap[0].due
}

// Next writes the message that is due to f, and returns the [Source.Index] of its source.
func (m *Mix) Next(f *wire.Frame) (index int) {
	top := &m.heap[0]
	index = top.index
	top.source.Next(f)
	top.due = top.source.due
	m.sink(0)
	return index
}

func (m *Mix) sink(at int) {
	heap, moving := m.heap, m.heap[at]
	for {
		child := 2*at + 1
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if child >= len(heap) || !heap[child].before(moving) {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at] = moving
}
