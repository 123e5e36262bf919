package importer

import (
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// triggerWatch tells whether an identifier carries a master's ZS triggers. Its log is of a bus
// that is scheduled already, and would import as nonsense.
type triggerWatch struct {
	reader      *trigger.Reader
	cycle       uint8
	inTurn, odd int
	ruledOut    bool
}

func (w *triggerWatch) add(f *wire.Frame) {
	if w.ruledOut {
		return
	}
	word, ok := trigger.Format{Codec: codec.ZS, FD: f.IsFD()}.Read(f)
	if !ok {
		*w = triggerWatch{ruledOut: true}
		return
	} else if word.IsControl() {
		return
	} else if w.reader == nil {
		w.reader = new(trigger.Reader)
	}
	switch t, result := w.reader.Read(word); {
	case result == trigger.Complete && t.Cycle == (w.cycle+1)%trigger.Cycles:
		w.cycle = t.Cycle
		w.inTurn++
	case result == trigger.Complete:
		w.cycle = t.Cycle
		w.odd++
	case result == trigger.Broken:
		w.odd++
	}
}

// found allows for the frames that a logger loses.
func (w *triggerWatch) found() bool { return w.inTurn >= trigger.Cycles && w.inTurn > 10*w.odd }
