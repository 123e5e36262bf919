package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

func wordFormat(p *admission.Plan) trigger.Format {
	return trigger.Format{Codec: p.Network.Cycle.Codec, FD: p.Network.Cycle.FD}
}

// ownTimes holds the bus times of a master's frames that do not depend on their content, so that it
// need not count their bits between STOP and the trigger. Those of words are 0 unless they are ZS.
type ownTimes struct {
	stopTime  time.Duration
	wordTimes [2]time.Duration
}

func (m *Master) initOwnTimes() {
	n := m.plan.Network
	m.ownTimes = ownTimes{stopTime: n.StopTime()}
	for seat := 0; seat < len(m.wordTimes) && n.Cycle.Codec == codec.ZS; seat++ {
		word := wordFormat(m.plan).Frame(0, m.seatID(seat))
		m.wordTimes[seat] = n.FrameTime(&word)
	}
}

// frameTime returns the bus time of a frame. own is set if this master made it.
func (m *Master) frameTime(f *wire.Frame, own bool) time.Duration {
	switch {
	case own && f.ID == m.plan.Network.Cycle.StopID:
		return m.stopTime
	case own && f.ID == m.seatID(m.seat) && m.wordTimes[m.seat] > 0:
		return m.wordTimes[m.seat]
	}
	return m.plan.Network.FrameTime(f)
}

func readWord(p *admission.Plan, f *wire.Frame) (trigger.Word, bool) { return wordFormat(p).Read(f) }

// readClaim takes only a classic frame, so that any node can tell that it has another file.
func readClaim(f *wire.Frame) (digest uint32, ok bool) {
	c, _ := f.CAN()
	return trigger.ReadClaim(c)
}
