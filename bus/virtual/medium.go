package virtual

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

// medium paces and arbitrates. It belongs to the hub's goroutine.
type medium struct {
	Config
	ports []*port
	stats Stats

	sender *port         // whose oldest frame is on the wire; nil while the bus is idle
	start  time.Duration // since when frames have been back to back
	bits   wire.Span     // sent since start
	begin  time.Duration // of the current or last frame
	end    time.Duration
}

func (m *medium) join(fd int, takesFD bool) {
	if len(m.ports) == maxAttachments {
		unix.Close(fd)
		m.stats.Rejected++
		return
	}
	m.stats.Attachments++
	m.ports = append(m.ports, &port{fd: fd, takesFD: takesFD, out: hello(m.rates())})
}

// advance delivers the frames that have ended by now, and returns when the next one will.
func (m *medium) advance(now time.Duration) time.Duration {
	for m.sender != nil || m.arbitrate() {
		if now < m.end {
			return m.end
		}
		m.deliver()
	}
	return poll.Forever
}

// arbitrate starts the next frame, if there is one. A frame that was waiting starts when the
// last one ended, not when the hub woke up, so lateness does not add up.
func (m *medium) arbitrate() bool {
	for _, p := range m.ports {
		if len(p.queue) > 0 && (m.sender == nil || p.queue[0].frame.Rank() < m.sender.queue[0].frame.Rank()) {
			m.sender = p
		}
	}
	if m.sender == nil {
		return false
	}
	next := &m.sender.queue[0]
	if next.arrived > m.end {
		m.start, m.bits, m.end = next.arrived, wire.Span{}, next.arrived
	}
	m.bits = m.bits.Add(next.frame.Span())
	nominal, data := m.elapsed(&m.bits.Nominal, m.Bitrate), m.elapsed(&m.bits.Data, max(m.DataBitrate, m.Bitrate))
	m.begin, m.end = m.end, m.start+nominal+data
	return true
}

// elapsed returns the time of the bits at one rate, after it has moved each whole second of them
// to start, which keeps them few. Bitrate.Time rounds each bit up, which would add up.
func (m *medium) elapsed(bits *wire.Bits, rate wire.Bitrate) time.Duration {
	if second := wire.Bits(rate); *bits >= second {
		m.start, *bits = m.start+time.Second, *bits-second
	}
	return time.Duration(*bits) * time.Second / time.Duration(rate)
}

func (m *medium) deliver() {
	r := record{frame: m.sender.queue[0].frame, value: time.Now().UnixNano()}
	for _, p := range m.ports {
		r.kind = kindFrame
		if p == m.sender {
			r.kind = kindEcho
		}
		if r.frame.IsFD() && !p.takesFD {
			m.stats.Withheld++
		} else if !p.deliver(&r) {
			m.stats.Overruns++
		}
	}
	m.sender.queue = slices.Delete(m.sender.queue, 0, 1)
	m.sender = nil
	m.stats.Frames++
	m.stats.BusTime += m.end - m.begin
	if m.TapWire != nil {
		m.TapWire(r.frame, m.end)
	}
	if f, ok := r.frame.CAN(); ok && m.Tap != nil {
		m.Tap(f, m.end)
	}
}

// flush writes to the ports, and appends what to wait for on each.
func (m *medium) flush(fds []unix.PollFd) []unix.PollFd {
	m.ports = slices.DeleteFunc(m.ports, func(p *port) bool { return p.fd < 0 && len(p.queue) == 0 })
	for _, p := range m.ports {
		p.flush()
		wanted := unix.PollFd{Fd: int32(p.fd), Events: unix.POLLIN}
		if p.full {
			wanted.Events |= unix.POLLOUT
		}
		fds = append(fds, wanted)
	}
	return fds
}

// read serves the ports that are ready in the list that flush made.
func (m *medium) read(fds []unix.PollFd, now time.Duration) {
	for i, p := range m.ports {
		if fds[i].Revents&unix.POLLOUT != 0 {
			p.full = false
		}
		if fds[i].Revents&^unix.POLLOUT != 0 && !p.read(now, m.DataBitrate > 0) {
			m.stats.Rejected++
		}
	}
}

func (m *medium) hangUp() {
	for _, p := range m.ports {
		p.hangUp()
	}
}
