package lease

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

const noReason = "no reason was given"

// Host is the node that a [Client] works for. The client tells it of every lease on the bus,
// since every node may receive a lease's messages.
type Host interface {
	// Opened is called when a lease is first announced. A node with jobs in it starts them.
	Opened(Token, *admission.Lease)

	// Ready is called once all jobs have started, on the nodes that hold a part of the lease.
	Ready(Token, *admission.Lease)

	// Closed is called when a lease ends, or with a nil lease when this node's request is denied.
	Closed(token Token, l *admission.Lease, reason string)

	// Drained reports whether the node has sent all that it queued under a lease.
	Drained(*admission.Lease) bool
}

// Client is a node's side of the protocol.
type Client struct {
	plan   *admission.Plan
	node   int
	host   Host
	retry  time.Duration
	random *rand.Rand

	entries []*entry
	ended   tombstones
	out     splitter
	in      joiner
}

// entry is a lease that the node knows of, or a request of its own that has no record yet.
type entry struct {
	record
	token Token
	app   network.Application

	// holds is set if this node renews the lease, and started once its jobs run.
	holds, started bool

	// asked is set while the master wants the record, and doubted while the lease may have lapsed.
	asked, doubted bool

	// reason is set once this node ends the lease. Queued messages may drain until endBy.
	reason string
	endBy  time.Duration

	due time.Duration
}

// NewClient returns the client of a node. Its seed must differ at each start of the node.
func NewClient(p *admission.Plan, node int, host Host, seed uint64) *Client {
	return &Client{plan: p, node: node, host: host, retry: p.RetryTime(), random: rand.New(rand.NewPCG(seed, uint64(node)))}
}

// Request asks for an application. The answer comes to the [Host].
func (c *Client) Request(now time.Duration, app network.Application) (Token, error) {
	if c.node < 0 || c.node >= len(c.plan.Network.Nodes) {
		return 0, errors.New("this node is not in the network file")
	}
	if !c.plan.TakesRequests() || !c.plan.Network.Nodes[c.node].HasControl {
		return 0, errors.New("this network takes no reservations; 'mserver check' says why")
	}
	if err := c.plan.Validate(app); err != nil {
		return 0, err
	}
	if !c.plan.Polls(c.node) {
		return 0, errors.New("this node makes no requests, since its express frames would wait behind them; that needs controller: priority")
	}
	if len(c.entries) >= c.plan.Network.Reservations+maxWaiting {
		return 0, errors.New("too many requests are waiting for the master; try again later")
	}
	e := &entry{token: Token(c.random.Uint32()), app: app, holds: true, due: now}
	c.entries = append(c.entries, e)
	return e.token, nil
}

// Started says that all of this node's jobs in a lease run.
func (c *Client) Started(now time.Duration, token Token) {
	if e := c.find(token); e != nil {
		e.started, e.due = true, now
	}
}

// End ends a lease that this node holds a part of, or withdraws a request.
// It reports whether there is one.
func (c *Client) End(now time.Duration, token Token, reason string) bool {
	e := c.find(token)
	if e == nil || !e.holds {
		return false
	}
	if e.reason == "" {
		e.reason, e.due, e.endBy = cmp.Or(reason, noReason), now, now+Term(c.plan)
	}
	return true
}

// Renew makes the node renew all its leases at once, for a master that may not know them.
// With doubt, it stops using their places until the master confirms them.
func (c *Client) Renew(now time.Duration, doubt bool) {
	for _, e := range c.entries {
		e.due, e.doubted = now, e.doubted || doubt
	}
}

// Doubted reports whether the places of a lease may have gone to another.
func (c *Client) Doubted(token Token) bool {
	e := c.find(token)
	return e == nil || e.doubted
}

// Receive takes a word of the master.
func (c *Client) Receive(now time.Duration, w trigger.Word) {
	m, ok := decode(c.plan, c.in.add(w))
	switch e := c.find(m.token); {
	case !ok:
	case m.kind == kindLease:
		c.announced(now, e, m)
	case m.kind == kindEnded && e != nil:
		c.close(e, m.reason)
	case m.kind == kindAsk && e != nil:
		e.asked, e.due = true, now
	}
}

func (c *Client) announced(now time.Duration, e *entry, m message) {
	r := m.record
	if e == nil {
		e = &entry{token: m.token, holds: r.owner == c.node || slices.Contains(r.Nodes, c.node), due: now}
		reason, over := c.ended.reasons[m.token]
		if r.owner == c.node && !over {
			reason, over = "its node has restarted", true
		}
		if over && !e.holds {
			return
		}
		c.entries, e.reason = append(c.entries, e), reason
		c.trim()
	}
	if e.Lease == nil {
		if e.reason != "" {
			return
		}
		for _, stale := range slices.Clone(c.entries) {
			if stale.Lease != nil && stale.Conflicts(r.Lease) {
				c.close(stale, "the master no longer knows it")
			}
		}
		e.Lease, e.owner, e.started = r.Lease, r.owner, !hasJobs(r.Lease, c.node)
		e.due = now + c.retry
		c.host.Opened(e.token, e.Lease)
	}
	e.asked, e.doubted = false, false
	if r.ready && !e.ready && e.started {
		e.ready = true
		if e.holds {
			c.host.Ready(e.token, e.Lease)
		}
	}
}

// trim bounds what a hostile or confused master can make the node remember.
func (c *Client) trim() {
	if len(c.entries) > 2*(c.plan.Network.Reservations+maxWaiting) {
		c.close(c.entries[0], "the master announces more than the network allows")
	}
}

func (c *Client) close(e *entry, reason string) {
	c.entries = slices.DeleteFunc(c.entries, func(other *entry) bool { return other == e })
	reason = cmp.Or(reason, noReason)
	c.ended.add(e.token, reason)
	if e.Lease != nil || e.app.Jobs != nil {
		c.host.Closed(e.token, e.Lease, reason)
	}
}

func (c *Client) find(token Token) *entry {
	for _, e := range c.entries {
		if e.token == token {
			return e
		}
	}
	return nil
}

// Word returns what the node says to a poll, if anything.
func (c *Client) Word(now time.Duration) (trigger.Word, bool) {
	if !c.out.busy() {
		var oldest *entry
		for _, e := range c.entries {
			if c.speaks(now, e) && (oldest == nil || e.due < oldest.due) {
				oldest = e
			}
		}
		if oldest == nil {
			return 0, false
		}
		c.out.load(c.say(now, oldest).encode())
	}
	return c.out.word(), true
}

func (c *Client) speaks(now time.Duration, e *entry) bool {
	switch {
	case !e.holds || e.due > now:
		return false
	case e.Lease == nil:
		return true
	case e.reason != "":
		return now >= e.endBy || e.doubted || c.host.Drained(e.Lease)
	}
	return e.started
}

func (c *Client) say(now time.Duration, e *entry) message {
	m := message{token: e.token, app: e.app, record: e.record, reason: e.reason}
	e.due = now + c.retry
	switch {
	case e.reason != "":
		m.kind = kindEnd
	case e.Lease == nil:
		m.kind = kindRequest
	case e.asked || e.doubted:
		m.kind = kindAssert
	case !e.ready:
		m.kind = kindStarted
	default:
		m.kind, e.due = kindKeep, now+2*c.retry
	}
	return m
}
