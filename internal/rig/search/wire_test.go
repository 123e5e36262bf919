package search

import (
	"slices"
	"sync"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

// medium is a bus that waits only on channels and timers, so that time can be virtual.
type medium struct {
	sync.Mutex
	bitrate wire.Bitrate
	ports   []*port
	busy    bool

	// cut is set while no frame gets through.
	cut bool
}

type port struct {
	*medium
	out    []can.Frame
	in     []bus.Event
	closed bool
	woken  chan struct{}
}

func (m *medium) attach() *port {
	m.Lock()
	defer m.Unlock()
	p := &port{medium: m, woken: make(chan struct{}, 1)}
	m.ports = append(m.ports, p)
	return p
}

// arbitrate runs a moment after the bus has become free, when all have answered the last frame.
func (m *medium) arbitrate() {
	m.Lock()
	defer m.Unlock()
	var winner *port
	for _, p := range m.ports {
		if !m.cut && len(p.out) > 0 && (winner == nil || wire.Rank(p.out[0]) < wire.Rank(winner.out[0])) {
			winner = p
		}
	}
	m.busy = winner != nil
	if winner == nil {
		return
	}
	f := winner.out[0]
	winner.out = winner.out[1:]
	time.AfterFunc(m.bitrate.Time(wire.Length(f))-1, func() {
		m.Lock()
		defer m.Unlock()
		for _, p := range m.ports {
			e := bus.Event{Kind: bus.Received, Frame: f, At: bus.Now()}
			if p == winner {
				e.Kind = bus.Sent
			}
			p.in = append(p.in, e)
			p.Wake()
		}
		time.AfterFunc(1, m.arbitrate)
	})
}

func (p *port) Send(f can.Frame) error {
	p.Lock()
	defer p.Unlock()
	p.out = append(p.out, f)
	if !p.busy {
		p.busy = true
		time.AfterFunc(1, p.arbitrate)
	}
	return nil
}

func (p *port) Receive(deadline time.Duration) (bus.Event, error) {
	for waited := false; ; waited = true {
		if e, err := p.poll(); err != nil || e.Kind != bus.None || waited || deadline <= bus.Now() {
			return e, err
		}
		timer := time.NewTimer(deadline - bus.Now())
		select {
		case <-p.woken:
		case <-timer.C:
		}
		timer.Stop()
	}
}

func (p *port) poll() (e bus.Event, err error) {
	p.Lock()
	defer p.Unlock()
	switch {
	case p.closed:
		return e, bus.ErrClosed
	case len(p.in) == 0:
		return bus.Event{At: bus.Now()}, nil
	}
	e, p.in = p.in[0], p.in[1:]
	return e, nil
}

func (p *port) linkDownAfter(wait time.Duration) {
	time.AfterFunc(wait, func() {
		p.Lock()
		defer p.Unlock()
		p.in = append(p.in, bus.Event{Kind: bus.LinkDown, At: bus.Now()})
		p.Wake()
	})
}

func (p *port) Wake() {
	select {
	case p.woken <- struct{}{}:
	default:
	}
}

func (p *port) Close() error {
	p.Lock()
	defer p.Unlock()
	p.closed, p.ports = true, slices.DeleteFunc(p.ports, func(other *port) bool { return other == p })
	p.Wake()
	return nil
}
