// Package lease is the protocol by which applications join and leave a running bus.
// docs/protocol.md describes it.
//
// A lease is soft state. The master's [Broker] admits and announces it; every node that
// holds a part of it keeps the whole record in its [Client] and renews it. So a lease outlives
// its master and lapses with any of its nodes. Every message may be lost or repeated.
package lease

import (
	"time"

	"github.com/servercan/servercan/admission"
)

// Token names a lease. The node that asks for it draws it at random.
type Token uint32

// Term returns how long a lease lasts without renewal.
func Term(p *admission.Plan) time.Duration { return 12 * p.RetryTime() }

// record is a lease as it is announced.
type record struct {
	*admission.Lease
	owner int

	// ready is set once all its jobs have started.
	ready bool
}

// tombstones remembers why the latest leases ended, so that a stray message cannot revive one.
type tombstones struct {
	reasons map[Token]string
	order   []Token
}

func (t *tombstones) add(token Token, reason string) {
	const kept = 256
	if _, known := t.reasons[token]; known {
		return
	}
	if t.reasons == nil {
		t.reasons = map[Token]string{}
	}
	if len(t.order) == kept {
		delete(t.reasons, t.order[0])
		t.order = t.order[1:]
	}
	t.reasons[token], t.order = reason, append(t.order, token)
}
