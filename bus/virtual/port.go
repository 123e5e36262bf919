package virtual

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/wire"
)

const (
	// queueLength is the transmit queue of an attachment, as txqueuelen is on a CAN interface.
	queueLength = 10

	// backlog is how many bytes the hub keeps for an attachment whose socket is full.
	backlog = 1024 * recordSize

	// reserve is room past the backlog for echoes, which are never dropped, and for the
	// overrun report that may come before each.
	reserve = (queueLength + 1) * (fdRecordSize + recordSize)
)

type queued struct {
	frame   wire.Frame
	arrived time.Duration
}

// port is the hub's side of an attachment. Its queue still drains after it has hung up.
type port struct {
	fd      int // -1 after hangUp
	in      inbox
	queue   []queued
	out     []byte
	full    bool // the socket takes no more for now
	takesFD bool
	dropped int64 // frames not yet reported as an overrun
}

// read queues the frames that have arrived. It reports false if they break the protocol.
func (p *port) read(now time.Duration, fdBus bool) bool {
	if _, err := p.in.fill(p.fd); err != nil {
		p.hangUp()
		return true
	}
	for b := p.in.next(); b != nil; b = p.in.next() {
		var r record
		ok := r.parse(b)
		if ok && r.kind == kindFD && fdBus && !p.takesFD {
			p.takesFD, p.out = true, r.append(p.out)
			continue
		}
		if !ok || r.kind != kindFrame || r.frame.IsFD() && !p.takesFD || len(p.queue) == queueLength || len(p.out) > backlog+reserve {
			p.hangUp()
			return false
		}
		p.queue = append(p.queue, queued{r.frame, now})
	}
	return true
}

// deliver reports false if the frame had to be dropped.
func (p *port) deliver(r *record) bool {
	if p.fd < 0 {
		return true
	}
	if r.kind == kindFrame && len(p.out) >= backlog {
		p.dropped++
		return false
	}
	p.reportOverrun()
	p.out = r.append(p.out)
	return true
}

func (p *port) reportOverrun() {
	if p.dropped > 0 {
		p.out = (&record{kind: kindOverrun, value: p.dropped}).append(p.out)
		p.dropped = 0
	}
}

func (p *port) flush() {
	for p.fd >= 0 && len(p.out) > 0 && !p.full {
		n, err := unix.Write(p.fd, p.out)
		if wouldBlock(err) {
			p.full = true
			return
		}
		if err != nil {
			n = len(p.out) // the peer is gone; read takes its last frames, then hangs up
		}
		p.out = p.out[:copy(p.out, p.out[n:])]
		if len(p.out) < backlog {
			p.reportOverrun()
		}
	}
}

func (p *port) hangUp() {
	if p.fd >= 0 {
		unix.Close(p.fd)
		p.fd = -1
	}
}
