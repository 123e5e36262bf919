package lease

import (
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
)

const (
	// maxWaiting bounds the requests and the answers that wait. Nodes ask again.
	maxWaiting = 64

	// quietPolls is how many unanswered polls show that a node has nothing to say.
	// Time alone does not: on a busy bus a node may not get to speak.
	quietPolls = 3
)

// Broker is the master's side of the protocol.
type Broker struct {
	plan    *admission.Plan
	ledger  *admission.Ledger
	observe func(Change)
	retry   time.Duration

	leases  []*held
	ended   tombstones
	waiting []request
	answers []Token
	out     splitter
	in      []joiner // by node
	notices joiner
	idle    []uint64 // unanswered polls, by node

	// While gathering, a new master hears of its predecessor's leases before it admits more.
	gathering   bool
	gatherUntil time.Duration
	gatherIdle  []uint64

	// held is set while nothing may be admitted.
	held bool

	changed bool
	aftermath

	nextReview time.Duration
	announced  uint64
}

// Change is a lease that began or ended, or a request that was denied.
type Change struct {
	Token Token
	Owner int

	// Lease is nil for a denial, and Reason empty for a beginning.
	Lease  *admission.Lease
	Reason string
}

type request struct {
	node int
	message
}

type held struct {
	record
	token   Token
	holders []holder
}

type holder struct {
	node    int
	heard   time.Duration
	idle    uint64 // the node's unanswered polls when its renewal became overdue
	started bool
}

// NewBroker returns a broker with no leases. It reports what it decides to observe.
func NewBroker(p *admission.Plan, observe func(Change)) *Broker {
	nodes := len(p.Network.Nodes)
	return &Broker{
		plan: p, ledger: admission.NewLedger(p), observe: observe, retry: p.RetryTime(), changed: true,
		in: make([]joiner, nodes), idle: make([]uint64, nodes),
	}
}

// Ledger returns the ledger that holds the leases.
func (b *Broker) Ledger() *admission.Ledger { return b.ledger }

// Leases yields the leases, oldest first.
func (b *Broker) Leases() iter.Seq[*admission.Lease] {
	return func(yield func(*admission.Lease) bool) {
		for _, h := range b.leases {
			if !yield(h.Lease) {
				return
			}
		}
	}
}

// Changed reports whether the leases have changed since the last call.
func (b *Broker) Changed() bool {
	changed := b.changed
	b.changed = false
	return changed
}

// Lead tells the broker that its master has taken over a bus with an unknown past.
func (b *Broker) Lead(now time.Duration) {
	b.gather(now)
	for _, h := range b.leases {
		for i := range h.holders {
			h.holders[i].heard = now
		}
	}
}

func (b *Broker) gather(now time.Duration) {
	b.gathering, b.gatherUntil, b.gatherIdle = true, now+b.retry, append(b.gatherIdle[:0], b.idle...)
}

// Unanswered tells the broker that a node left a poll unused.
func (b *Broker) Unanswered(node int) { b.idle[node]++ }

// Follow takes a word of the leading master, so that a standby knows its leases.
func (b *Broker) Follow(now time.Duration, w trigger.Word) {
	m, ok := decode(b.plan, b.notices.add(w))
	switch h := b.find(m.token); {
	case !ok:
	case m.kind == kindEnded:
		b.end(m.token, m.reason)
	case m.kind == kindLease && h != nil:
		h.ready = m.record.ready
	case m.kind == kindLease:
		for _, stale := range slices.Clone(b.leases) {
			if stale.Conflicts(m.record.Lease) {
				b.end(stale.token, "another master ended it")
			}
		}
		if b.ledger.Restore(m.record.Lease) == nil {
			b.add(now, m.token, m.record)
		}
	}
}

// Receive takes a word of a node while the master leads.
func (b *Broker) Receive(now time.Duration, node int, w trigger.Word) {
	m, ok := decode(b.plan, b.in[node].add(w))
	if !ok || m.kind < kindRequest || m.kind > kindEnd {
		return
	}
	h := b.find(m.token)
	_, over := b.ended.reasons[m.token]
	switch {
	case over:
	case m.kind == kindEnd:
		if h != nil && h.holder(node) == nil {
			return
		}
		b.end(m.token, m.reason)
		if h != nil {
			b.tell(m.token)
		}
	case h != nil:
		h.renew(now, node, m.kind != kindRequest)
		if m.kind == kindKeep {
			return
		}
	case m.kind == kindRequest || m.kind == kindAssert:
		asked := slices.ContainsFunc(b.waiting, func(r request) bool { return r.token == m.token })
		if !asked && len(b.waiting) < maxWaiting {
			b.waiting = append(b.waiting, request{node, m})
		}
		return
	case b.gathering:
		b.gather(now) // Its record is still to come.
	}
	b.answer(m.token)
}

// Tick runs between two cycles. drained says whether the last one granted all that was released.
func (b *Broker) Tick(now time.Duration, drained bool) {
	if len(b.leases) > 0 && now >= b.nextReview {
		b.nextReview = now + b.retry
		b.review(now)
	}
	b.followAftermath(now, drained)
	if len(b.waiting) == 0 || b.draining || b.held {
		return
	}
	b.gathering = b.gathering && !b.gathered(now)
	// One decision in a cycle keeps the master's turnaround short.
	next := slices.IndexFunc(b.waiting, func(r request) bool {
		return r.kind == kindAssert || !b.gathering && (now >= b.cpuFreeAt || longestJobPeriod(r.app) == 0)
	})
	if next >= 0 {
		r := b.waiting[next]
		b.waiting = slices.Delete(b.waiting, next, next+1)
		b.decide(now, r)
	}
}

func (b *Broker) gathered(now time.Duration) bool {
	for i := range b.plan.Network.Nodes {
		if b.plan.Polls(i) && b.idle[i]-b.gatherIdle[i] < quietPolls {
			// A node that never stops talking must not hold up admission for ever.
			return now >= b.gatherUntil+Term(b.plan)
		}
	}
	return now >= b.gatherUntil
}

func (b *Broker) decide(now time.Duration, r request) {
	var err error
	if r.kind == kindAssert {
		err = b.ledger.Restore(r.record.Lease)
	} else {
		r.record.owner = r.node
		r.record.Lease, err = b.ledger.Admit(r.app)
	}
	b.answer(r.token)
	if err != nil {
		b.ended.add(r.token, err.Error())
		b.observe(Change{Token: r.token, Owner: r.record.owner, Reason: err.Error()})
		return
	}
	b.add(now, r.token, r.record).renew(now, r.node, r.kind == kindAssert)
}

// review ends the leases that were not renewed, and announces one for nodes that came late.
func (b *Broker) review(now time.Duration) {
	b.announced++
	b.answer(b.leases[b.announced%uint64(len(b.leases))].token)
	term := Term(b.plan)
	for i := len(b.leases) - 1; i >= 0; i-- {
		h := b.leases[i]
		for j := range h.holders {
			switch o := &h.holders[j]; {
			case now-o.heard < term/2:
				o.idle = b.idle[o.node]
			case now-o.heard >= term && b.idle[o.node]-o.idle >= quietPolls:
				b.end(h.token, fmt.Sprintf("node %s does not answer", b.plan.Network.Nodes[o.node].Name))
				b.tell(h.token)
			}
		}
	}
}

func (b *Broker) find(token Token) *held {
	for _, h := range b.leases {
		if h.token == token {
			return h
		}
	}
	return nil
}

func (b *Broker) add(now time.Duration, token Token, r record) *held {
	h := &held{record: r, token: token}
	for _, node := range append([]int{r.owner}, r.Nodes...) {
		if h.holder(node) == nil {
			h.holders = append(h.holders, holder{node, now, b.idle[node], !hasJobs(r.Lease, node)})
		}
	}
	b.leases, b.changed = append(b.leases, h), true
	b.observe(Change{Token: token, Owner: r.owner, Lease: r.Lease})
	return h
}

func (b *Broker) end(token Token, reason string) {
	b.ended.add(token, reason)
	b.waiting = slices.DeleteFunc(b.waiting, func(r request) bool { return r.token == token })
	if h := b.find(token); h != nil {
		b.ledger.Release(h.Lease)
		b.leases = slices.DeleteFunc(b.leases, func(other *held) bool { return other == h })
		b.changed, b.released = true, true
		b.jobPeriod = max(b.jobPeriod, longestJobPeriod(h.Application))
		b.observe(Change{token, h.owner, h.Lease, reason})
	}
}

// answer is tell for what a node will ask again, so that a flood of questions piles nothing up.
func (b *Broker) answer(token Token) {
	if len(b.answers) < maxWaiting {
		b.tell(token)
	}
}

// tell queues what there is to say of a token. The end of a lease is always told, since
// admission waits for that.
func (b *Broker) tell(token Token) {
	if !slices.Contains(b.answers, token) {
		b.answers = append(b.answers, token)
	}
}

// HasWord reports whether the broker has something to say.
func (b *Broker) HasWord() bool { return b.out.busy() || len(b.answers) > 0 }

// Word returns the next word. Call it only if [Broker.HasWord].
func (b *Broker) Word() trigger.Word {
	if !b.out.busy() {
		m := message{kind: kindAsk, token: b.answers[0]}
		b.answers = slices.Delete(b.answers, 0, 1)
		if reason, over := b.ended.reasons[m.token]; over {
			m.kind, m.reason = kindEnded, reason
		} else if h := b.find(m.token); h != nil {
			m.kind, m.record = kindLease, h.record
		}
		b.out.load(m.encode())
		b.tellsEnd = m.kind == kindEnded
	}
	return b.out.word()
}

func (h *held) holder(node int) *holder {
	for i := range h.holders {
		if h.holders[i].node == node {
			return &h.holders[i]
		}
	}
	return nil
}

func (h *held) renew(now time.Duration, node int, started bool) {
	if o := h.holder(node); o != nil {
		o.heard, o.started = now, o.started || started
	}
	h.ready = h.ready || !slices.ContainsFunc(h.holders, func(o holder) bool { return !o.started })
}

// hasJobs reports whether a node has to start something for a lease.
func hasJobs(l *admission.Lease, node int) bool {
	for i, job := range l.Application.Jobs {
		if job.Name != "" && l.Nodes[i] == node {
			return true
		}
	}
	return false
}
