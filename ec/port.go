package ec

import (
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// port holds the frames that a master has to send, and knows how long they take.
type port struct {
	net    *network.Network
	frames []wire.Frame
	popped int

	// awaited is the frame whose echo the master waits for. missedEchoes counts those in a row that never came.
	awaited      wire.Frame
	missedEchoes int

	// ids are the trigger identifiers of the two sides.
	ids [2]wire.ID

	// The master has no time to count bits between STOP and the trigger, so it keeps the bus times
	// that do not depend on the content. Those of words are 0 unless they are ZS.
	stopTime  time.Duration
	wordTimes [2]time.Duration
}

func (p *port) takePlan(plan *admission.Plan) {
	n := plan.Network
	p.net, p.ids, p.stopTime, p.wordTimes = n, [2]wire.ID{n.Cycle.TriggerID, n.Cycle.StandbyID}, n.StopTime(), [2]time.Duration{}
	for side, id := range p.ids {
		if word := wordFormat(plan).Frame(0, id); n.Cycle.Codec == codec.ZS {
			p.wordTimes[side] = n.FrameTime(&word)
		}
	}
}

// busTime is for a frame that this master has made.
func (p *port) busTime(f *wire.Frame) time.Duration {
	if f.ID == p.net.Cycle.StopID {
		return p.stopTime
	}
	if side := slices.Index(p.ids[:], f.ID); side >= 0 && p.wordTimes[side] > 0 {
		return p.wordTimes[side]
	}
	return p.net.FrameTime(f)
}

// queue returns the frame's bus time.
func (p *port) queue(f wire.Frame) time.Duration {
	p.frames = append(p.frames, f)
	return p.busTime(&p.frames[len(p.frames)-1])
}

func (p *port) peek() *wire.Frame {
	if p.popped == len(p.frames) {
		return nil
	}
	return &p.frames[p.popped]
}

func (p *port) pop() {
	p.popped++
	if p.popped >= len(p.frames) {
		p.clear()
	}
}

func (p *port) clear() { p.frames, p.popped = p.frames[:0], 0 }
