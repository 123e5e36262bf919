package compare

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// rogue plays a master, other nodes and an application that keep to no rule for long.
type rogue struct {
	*nodePair
	dice
	own, others []network.Message

	cycle     uint8
	triggerID wire.ID

	// second is the rest of a message that another node has begun.
	second []wire.Frame
}

func (p *nodePair) random(d dice, steps int) {
	r := rogue{nodePair: p, dice: d, own: p.messages(true), others: p.messages(false), triggerID: p.plan.Network.Cycle.TriggerID}
	// Some runs keep to a few identifiers, so that queues fill and parts meet.
	if d.oneIn(2) {
		d.Shuffle(len(r.own), func(i, j int) { r.own[i], r.own[j] = r.own[j], r.own[i] })
		r.own, r.others = r.own[:min(4, len(r.own))], r.others[:min(5, len(r.others))]
	}
	for range steps {
		r.wait()
		r.step()
		if d.oneIn(3) {
			p.poll(pick(d, roomy, roomy, 0, 1, 2, 3))
		}
	}
}

// wait favours the times at which the node's behaviour changes.
func (r *rogue) wait() {
	switch r.IntN(300) {
	case 0:
		r.now += pick(r.dice, r.silence(), 2*r.silence(), (20*r.margin).Truncate(time.Microsecond)+time.Microsecond) + r.time(2*time.Microsecond) - time.Microsecond
	case 1:
		r.now += r.time(5 * r.silence())
	case 2:
		for range r.IntN(40) {
			r.now += r.time(pick(r.dice, r.silence(), r.silence(), 20*time.Minute))
			if r.oneIn(2) {
				r.offerOwn()
			}
			r.poll(pick(r.dice, roomy, roomy, 0, 1))
		}
	default:
		r.now += pick(r.dice, 0, 0, r.time(r.silence()/16))
	}
}

func (r *rogue) step() {
	cycle := r.plan.Network.Cycle
	switch n := r.IntN(1000); {
	case n < 300:
		r.offerOwn()
	case n < 305:
		r.offer(r.stray())
	case n < 550:
		r.sendTrigger()
	case n < 630:
		r.pass(wire.Frame{ID: cycle.StopID})
	case n < 631:
		for range 14 + r.IntN(4) {
			r.pass(wire.Frame{ID: cycle.StopID})
		}
	case n < 645:
		r.sendClaim()
	case n < 647:
		r.triggerID = pick(r.dice, cycle.TriggerID, cycle.StandbyID)
	case n < 650:
		r.receive(r.word(trigger.Word(r.Uint64()>>11), pick(r.dice, cycle.TriggerID, cycle.StandbyID)))
	case n < 670:
		r.receive(r.stray())
	case n < 673:
		r.missed()
	case n < 676:
		r.cut(r.time(3 * r.silence()))
	default:
		r.sendData()
	}
}

// pass delivers a frame over a bad bus.
func (r *rogue) pass(f wire.Frame) {
	switch r.IntN(60) {
	case 0:
		return
	case 1:
		r.receive(f)
	case 2:
		r.harm(&f)
	}
	r.receive(f)
}

func (r *rogue) word(w trigger.Word, id wire.ID) wire.Frame {
	cycle := r.plan.Network.Cycle
	return trigger.Format{Codec: cycle.Codec, FD: cycle.FD}.Frame(w, id)
}

// harm changes one thing in a frame.
func (r *rogue) harm(f *wire.Frame) {
	switch n := r.IntN(8); {
	case n == 0 && f.IsFD():
		f.Length = uint8(wire.FieldSize(r.IntN(65)))
	case n == 0:
		f.Length = uint8(r.IntN(9))
	case n == 1:
		*f = wire.Frame{ID: f.ID, Flags: wire.Remote, Length: min(f.Length, 8)}
	case n == 2 && r.fd:
		f.Flags, f.Length = pick(r.dice, 0, wire.FD, wire.FD|wire.ESI), min(f.Length, 8)
	case !f.IsRemote():
		f.Data[r.IntN(max(1, int(f.Length)))] ^= 1 << r.IntN(8)
	}
}

// filled returns a frame with data in its first 8 bytes at least.
func (r *rogue) filled(id wire.ID, flags wire.Flags, size int) wire.Frame {
	f := wire.Frame{ID: id, Flags: flags, Length: uint8(size)}
	for at := 0; at < max(size, 1) && !f.IsRemote(); at += 8 {
		data := r.frame(id, 8).Data
		copy(f.Data[at:], data[:])
	}
	return f
}

func (r *rogue) message(m network.Message) wire.Frame {
	id := m.Range().At(pick(r.dice, 0, 1, r.Uint32()))
	switch r.IntN(20) {
	case 0:
		return r.filled(id, wire.Remote, r.IntN(9))
	case 1, 2, 3:
		return r.filled(id, m.Flags(), r.IntN(m.Flags().MaxSize()+1))
	case 4:
		// Where a message has one frame, only the Go node would join two and then cut their padding.
		if m.FD && (m.Size <= 48 || m.Size > 60) {
			f := r.filled(id, m.Flags(), wire.FieldSize(m.Size))
			clear(f.Data[m.Size:])
			return f
		}
	}
	return r.filled(id, m.Flags(), m.Size)
}

func (r *rogue) offerOwn() { r.offer(r.message(pick(r.dice, r.own...))) }

// stray returns any frame, mostly on an identifier that means something.
func (r *rogue) stray() wire.Frame {
	n, legacy := r.plan.Network, r.id()
	if len(n.Legacy) > 0 {
		legacy = pick(r.dice, n.Legacy...).Range().At(r.Uint32())
	}
	return r.filled(pick(r.dice, r.id(), n.Cycle.TriggerID, n.Cycle.StandbyID, n.Cycle.StopID, pick(r.dice, n.Nodes...).ControlID,
		wire.Extended(n.Cycle.TriggerID.Value()<<18|r.Uint32N(1<<18)), wire.Extended(n.Cycle.TriggerID.Value()),
		legacy, pick(r.dice, r.own...).ID, pick(r.dice, r.others...).ID), pick(r.dice, 0, 0, 0, 0, wire.Remote), r.IntN(9))
}

func (r *rogue) sendData() {
	if len(r.second) == 0 {
		m := pick(r.dice, r.others...)
		message := r.message(m)
		frames, count := [2]wire.Frame{message}, 1
		if !message.IsRemote() {
			count, _ = codec.Encode(m.Codec, &frames, &message, r.UintN(3))
		}
		r.second = frames[:count]
	} else if r.oneIn(5) {
		for range 4 + r.IntN(4) {
			r.now += r.time(5 * r.margin / 4)
			r.sendTrigger()
		}
	}
	if rest := r.second; len(rest) > 0 {
		r.second = rest[1:]
		if route := r.route(rest[0].ID); route.Use == admission.Scheduled && r.oneIn(20) {
			rest[0].ID = r.nodePair.message(route).Range().At(r.Uint32())
		}
		r.pass(rest[0])
	}
}

func (r *rogue) digest(wrong int) uint32 {
	if r.oneIn(wrong) {
		return r.plan.Digest() ^ r.Uint32()
	}
	return r.plan.Digest()
}

func (r *rogue) sendClaim() {
	f := wire.FromCAN(trigger.Claim(r.plan.Network.Cycle.TriggerID, r.Uint32N(1<<18), r.digest(10)))
	f.Length = pick(r.dice, f.Length, f.Length, 8)
	r.pass(f)
}

func (r *rogue) sendTrigger() {
	r.cycle = (r.cycle + 1) % trigger.Cycles
	words := pick(r.dice, 1, 1, 1, 2, 3, 1+r.IntN(trigger.MaxFrames))
	highest := pick(r.dice, r.plan.Places()-1, r.plan.Places()-1, network.MaxServers)
	t := trigger.Trigger{Cycle: r.cycle, Nibble: trigger.Nibble(r.digest(300), r.cycle)}
	for range r.IntN(1 + min(12*words, trigger.Capacity(words, highest))) {
		t.Grants = append(t.Grants, pick(r.dice, r.IntN(highest+1), r.route(pick(r.dice, r.own...).ID).Index, r.route(pick(r.dice, r.others...).ID).Index))
	}
	slices.Sort(t.Grants)
	for _, word := range t.Append(nil, words) {
		switch r.IntN(40) {
		case 0, 1:
			word ^= 1 << r.IntN(53)
		case 2:
			r.receive(r.word(trigger.ControlTag<<49|trigger.Word(r.Uint64()>>15), r.triggerID))
		case 3:
			r.step()
		}
		r.pass(r.word(word, r.triggerID))
	}
}
