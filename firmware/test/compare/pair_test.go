package compare

import (
	"errors"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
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

	// inStep holds the messages, by their lowest identifier, for which both nodes have the same sequence.
	inStep map[wire.ID]bool

	// full is set if the last poll left frames behind.
	full bool

	// held has the messages that the Go node has released in its current call.
	held []wire.Frame

	// room is what the controller had at the last poll.
	room int
}

func newNodePair(s subject, d dice, seen tally) *nodePair {
	// The clock wraps within the first second.
	p := &nodePair{subject: s, seen: seen, now: epoch, origin: -d.Uint32N(1e6), inStep: map[wire.ID]bool{}}
	options := ec.NodeOptions{InOrder: true, Margin: s.margin, Seed: d.Uint64()}
	start := record{kind: callInit, id: uint32(s.index), size: uint8(d.Uint32()), value: p.clock()}
	if !d.oneIn(4) {
		options.Ticks, start.flags = p, 1
	}
	p.goNode = ec.NewNode(s.plan, s.node(), options, p.now)
	p.call(start)
	return p
}

func (p *nodePair) clock() uint32 { return p.origin + uint32((p.now - epoch).Microseconds()) }

func (p *nodePair) route(id wire.ID) admission.Route { return p.plan.RouteFrom(p.node(), id) }

func (p *nodePair) dropped(id wire.ID) uint64 {
	if route := p.route(id); route.Use == admission.Scheduled {
		queue, _ := p.goNode.Queue(route.Index)
		return queue.Dropped
	}
	return 0
}

// crowded reports whether an offer could meet a granted message that the controller has not
// taken. In C that still counts as queued, and in Go it does not: see TestGrantedMessageKeepsItsSlot.
func (p *nodePair) crowded(id wire.ID) bool {
	route := p.route(id)
	queue, own := p.goNode.Queue(route.Index)
	return p.full && route.Use == admission.Scheduled && own && queue.Pending > 0 &&
		(queue.Server.Overflow == network.KeepLatest || queue.Pending >= uint64(queue.Server.Queue))
}

func (p *nodePair) offer(message wire.Frame) {
	// The C node learns the time only from a poll.
	if route := p.route(message.ID); route.Use == admission.Scheduled {
		server := &p.plan.Network.Servers[route.Index]
		if server.MaxAge > 0 {
			p.poll(p.room)
		}
		if server.MaxAge > 0 || server.Kind == network.Express || server.Kind == network.Sync {
			defer p.poll(p.room)
		}
	}
	if p.crowded(message.ID) {
		p.seen["offers left out"]++
		return
	}
	p.callWire(callOffer, 0, &message)
	before := p.dropped(message.ID)
	want := record{kind: callOffer, value: scQueued}
	switch err := p.goNode.OfferWire(ec.WireMessage{Frame: message, At: p.now}); {
	case errors.Is(err, ec.ErrQueueFull):
		want.value = scFull
		p.seen["offers to a full queue"]++
	case errors.Is(err, ec.ErrTooLong), errors.Is(err, ec.ErrRemote):
		want.value = scTooLong
	case err != nil:
		want.value = scNotOurs
	case p.dropped(message.ID) > before:
		want.value = scDisplaced
		p.seen["messages displaced"]++
	}
	p.expect(want)
}

func (p *nodePair) receive(f wire.Frame) {
	p.callWire(callReceive, p.clock(), &f)
	p.seen["frames received"]++
	route := p.route(f.ID)
	var undecodable uint64
	if route.Use == admission.Scheduled {
		undecodable = p.goNode.Stats().Undecodable
	}
	message := p.goNode.ReceivedWire(p.now, &f)
	p.expectHeld()
	want := record{kind: callReceive}
	switch ok := message != nil; {
	case ok && route.Use == admission.Unknown:
		want.value = droppedUnknown
		p.seen["messages of others' reservations, which only Go delivers"]++
	case ok:
		p.expectWire(resultMessage, message)
		p.tallyMessage("delivered", message)
		p.seen["messages delivered"]++
		if message.Length > f.Length {
			p.seen["messages delivered from two frames"]++
		}
	default:
		want.value = p.dropReason(&f, route, undecodable)
	}
	p.expect(want)
}

// dropReason returns the count that a frame with no message should have raised.
func (p *nodePair) dropReason(f *wire.Frame, route admission.Route, undecodable uint64) uint32 {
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
	case p.inOneFrame(route) && isPart(p.message(route), f):
		// A part of a message that is too long: Go counts the message, and C each part.
		return droppedInvalid
	}
	return 0
}

func (p *nodePair) message(route admission.Route) network.Message {
	return p.plan.Network.Servers[route.Index].Messages[route.Message]
}

func (p *nodePair) inOneFrame(route admission.Route) bool {
	m := p.message(route)
	return m.Size <= 6 || m.FD && m.Size <= zscodec.MaxFDFrameSize
}

// isPart reports whether a frame is no whole message.
func isPart(m network.Message, f *wire.Frame) bool {
	complete, _ := codec.Decode(m.Codec.NewDecoder(), new(wire.Frame), f)
	return !complete
}

func (p *nodePair) tallyMessage(what string, f *wire.Frame) {
	route := p.route(f.ID)
	scheduled := route.Use == admission.Scheduled
	for sort, is := range map[string]bool{
		"remote": f.IsRemote(), "FD": f.IsFD(), "two-frame FD": f.IsFD() && f.Length > zscodec.MaxFDFrameSize && scheduled && p.message(route).Codec == codec.ZS,
		"masked": scheduled && p.message(route).Open != 0, "shared": scheduled && p.message(route).Shared,
	} {
		if is {
			p.seen[sort+" messages "+what]++
		}
	}
}

// poll lets the node send to a controller that has room for so many frames, and returns when the
// Go node next wants to run.
func (p *nodePair) poll(room int) time.Duration {
	var sent []wire.Frame
	var next time.Duration
	// The Go node's fallback picks messages only in a step that finds the earlier ones sent.
	for again := true; again; {
		next = p.goNode.Step(p.now)
		out := p.goNode.PeekWire()
		again = p.full || out != nil
		for ; out != nil && len(sent) < room; out = p.goNode.PeekWire() {
			p.align(out, sent)
			sent = append(sent, out.Frame)
			if out.Ends {
				p.seen[string(p.plan.Network.Servers[out.Place].Kind)+" messages sent"]++
				p.tallyMessage("sent", &out.Message.Frame)
			}
			p.goNode.Pop()
		}
		p.full, p.room, again = out != nil, room, again && out == nil
	}
	wait := record{kind: resultWait, value: uint32(min((next-p.now-1).Microseconds()+1, anything-1))}
	if p.full {
		clear(p.inStep)
		wait.value = anything
		p.seen["polls that filled the controller"]++
	}
	p.call(record{kind: callPoll, id: uint32(room), value: p.clock()})
	for _, f := range sent {
		p.expectWire(resultFrame, &f)
		p.seen["frames sent while "+string(p.goNode.State())]++
	}
	p.expectHeld()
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
func (p *nodePair) align(out *ec.WireOutgoing, sent []wire.Frame) {
	m := p.message(p.route(out.Frame.ID))
	if out.Ends || p.inStep[m.ID] {
		return
	}
	sequence := 31*roomy + p.sequenceOf(m, &out.Frame)
	for _, f := range sent {
		// The C node will count the one-frame messages that go before in this poll.
		if m.Range().Contains(f.ID) && !f.IsRemote() && !isPart(m, &f) {
			sequence--
		}
	}
	p.call(record{kind: callCount, id: uint32(out.Frame.ID), value: sequence})
	p.inStep[m.ID] = true
}

// sequenceOf returns the sequence with which the first frame of a waiting message was encoded.
func (p *nodePair) sequenceOf(m network.Message, first *wire.Frame) uint32 {
	for _, waiting := range p.goNode.WaitingWire() {
		for sequence := range uint32(31) {
			var frames [2]wire.Frame
			if _, err := codec.Encode(m.Codec, &frames, &waiting.Frame, uint(sequence)); err == nil && frames[0] == *first {
				return sequence
			}
		}
	}
	panic("no waiting message has this frame")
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
		p.expectHeld()
	}
	p.seen["losses of the link"]++
}
