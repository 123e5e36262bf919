package compare

import (
	"errors"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// The values of sc_offered and sc_state.
const (
	scQueued = iota
	scDisplaced
	scFull
	scNotOurs
	scTooLong
)

var scStates = map[ec.State]uint32{ec.Joining: 0, ec.Scheduled: 1, ec.Mismatched: 2, ec.Masterless: 3}

// epoch is the Go node's clock at the start.
const epoch = 24 * time.Hour

// tally counts what a run has exercised.
type tally map[string]int

// nodePair makes each call of the Go node, and notes it for the C node.
type nodePair struct {
	script
	subject
	seen tally

	goNode *ec.Node
	now    time.Duration

	// origin is the C node's clock at the start.
	origin uint32

	// inStep holds the identifiers on which both nodes have the same sequence.
	inStep map[wire.ID]bool

	// full is set if the last poll left frames behind.
	full bool

	// room is what the controller had at the last poll.
	room int
}

func newNodePair(s subject, d dice, seen tally) *nodePair {
	// The clock wraps within the first second.
	p := &nodePair{subject: s, seen: seen, now: epoch, origin: -d.Uint32N(1e6), inStep: map[wire.ID]bool{}}
	options := ec.NodeOptions{Margin: s.margin, Seed: d.Uint64()}
	p.goNode = ec.NewNode(s.plan, s.node(), options, p.now)
	p.call(record{kind: callInit, id: uint32(s.index), size: uint8(d.Uint32()), value: p.clock()})
	return p
}

func (p *nodePair) clock() uint32 { return p.origin + uint32((p.now - epoch).Microseconds()) }

func (p *nodePair) dropped(id wire.ID) uint64 {
	if route := p.plan.Route(id); route.Use == admission.Scheduled {
		queue, _ := p.goNode.Queue(route.Index)
		return queue.Dropped
	}
	return 0
}

// crowded reports whether an offer could meet a granted message that the controller has not
// taken. In C that still counts as queued, and in Go it does not: see TestGrantedMessageKeepsItsSlot.
func (p *nodePair) crowded(id wire.ID) bool {
	route := p.plan.Route(id)
	queue, own := p.goNode.Queue(route.Index)
	return p.full && route.Use == admission.Scheduled && own && queue.Pending > 0 &&
		(queue.Server.Overflow == network.KeepLatest || queue.Pending >= uint64(queue.Server.Queue))
}

func (p *nodePair) offer(message can.Frame) {
	// The C node learns the time only from a poll.
	if route := p.plan.Route(wire.IDOf(message)); route.Use == admission.Scheduled {
		server := &p.plan.Network.Servers[route.Index]
		if server.MaxAge > 0 {
			p.poll(p.room)
		}
		if server.MaxAge > 0 || server.Kind == network.Express || server.Kind == network.Sync {
			defer p.poll(p.room)
		}
	}
	if p.crowded(wire.IDOf(message)) {
		p.seen["offers left out"]++
		return
	}
	p.call(withFrame(callOffer, 0, message))
	before := p.dropped(wire.IDOf(message))
	want := record{kind: callOffer, value: scQueued}
	switch err := p.goNode.Offer(ec.Message{Frame: message, At: p.now}); {
	case errors.Is(err, ec.ErrQueueFull):
		want.value = scFull
		p.seen["offers to a full queue"]++
	case errors.Is(err, ec.ErrTooLong):
		want.value = scTooLong
	case err != nil:
		want.value = scNotOurs
	case p.dropped(wire.IDOf(message)) > before:
		want.value = scDisplaced
		p.seen["messages displaced"]++
	}
	p.expect(want)
}

func (p *nodePair) receive(f can.Frame) {
	p.call(withFrame(callReceive, p.clock(), f))
	p.seen["frames received"]++
	route := p.plan.Route(wire.IDOf(f))
	var undecodable uint64
	if route.Use == admission.Scheduled {
		undecodable = p.goNode.Stats().Undecodable
	}
	message, ok := p.goNode.Received(p.now, f)
	want := record{kind: callReceive}
	switch {
	case ok && route.Use == admission.Unknown:
		want.value = droppedUnknown
		p.seen["messages of others' reservations, which only Go delivers"]++
	case ok:
		p.expect(withFrame(resultMessage, 0, message))
		p.seen["messages delivered"]++
		if message.Length > f.Length {
			p.seen["messages delivered from two frames"]++
		}
	default:
		want.value = p.dropReason(route, undecodable)
	}
	p.expect(want)
}

// dropReason returns the count that a frame with no message should have raised.
func (p *nodePair) dropReason(route admission.Route, undecodable uint64) uint32 {
	if route.Use == admission.Trigger || route.Use == admission.Stop || route.Use == admission.Claim || route.Use == admission.Control {
		return anything
	}
	switch {
	case p.goNode.State() == ec.Mismatched:
		return droppedWithheld
	case route.Use == admission.Unknown:
		return droppedUnknown
	case p.goNode.Stats().Undecodable > undecodable:
		return droppedInvalid
	case p.plan.Network.Servers[route.Index].Messages[route.Message].Size <= 6:
		// A part of a message that is too long: Go counts the message, and C each part.
		return droppedInvalid
	}
	return 0
}

// poll lets the node send to a controller that has room for so many frames, and returns when the
// Go node next wants to run.
func (p *nodePair) poll(room int) time.Duration {
	var sent []can.Frame
	var next time.Duration
	// The Go node's fallback picks messages only in a step that finds the earlier ones sent.
	for again := true; again; {
		next = p.goNode.Step(p.now)
		out, more := p.goNode.Peek()
		again = more
		for ; more && len(sent) < room; out, more = p.goNode.Peek() {
			p.goNode.Pop()
			p.align(out, sent)
			sent = append(sent, out.Frame)
			if out.Ends {
				p.seen[string(p.plan.Network.Servers[out.Place].Kind)+" messages sent"]++
			}
		}
		p.full, p.room, again = more, room, again && !more
	}
	wait := record{kind: resultWait, value: uint32(min((next-p.now-1).Microseconds()+1, anything-1))}
	if p.full {
		clear(p.inStep)
		wait.value = anything
		p.seen["polls that filled the controller"]++
	}
	p.call(record{kind: callPoll, id: uint32(room), value: p.clock()})
	for _, f := range sent {
		p.expect(withFrame(resultFrame, 0, f))
		p.seen["frames sent while "+string(p.goNode.State())]++
	}
	p.expect(wait)
	p.expect(record{kind: callPoll, value: p.expired()<<8 | scStates[p.goNode.State()]})
	p.seen["polls while "+string(p.goNode.State())]++
	return next
}

func (p *nodePair) expired() (count uint32) {
	for _, place := range p.aging {
		queue, _ := p.goNode.Queue(place)
		count += uint32(queue.Expired)
	}
	return count
}

// align gives the C node the Go node's sequence for the first two-frame message of an
// identifier, and for the first since the controller was full. A sender may start anywhere and
// skip numbers: the Go node skips those of messages that go back to their queue.
func (p *nodePair) align(out ec.Outgoing, sent []can.Frame) {
	id := wire.IDOf(out.Frame)
	if !out.Ends && !p.inStep[id] {
		tag, _ := zscodec.DecodeBits(out.Frame)
		sequence := 31*roomy + uint32(tag%32) - 1
		for _, f := range sent {
			// The C node will count the one-frame messages that go before in this poll.
			if message, whole, _ := new(zscodec.Decoder).Decode(f); whole && wire.IDOf(message) == id {
				sequence--
			}
		}
		p.call(withFrame(callCount, sequence, id.Frame()))
		p.inStep[id] = true
	}
}

func (p *nodePair) missed() {
	p.call(record{kind: callMissed})
	p.goNode.Missed()
}

// cut takes the link down for a time.
func (p *nodePair) cut(d time.Duration) {
	for up := range uint32(2) {
		p.now += time.Duration(up) * d
		p.call(record{kind: callLink, id: up, value: p.clock()})
		p.goNode.Reset(p.now)
	}
	p.seen["losses of the link"]++
}
