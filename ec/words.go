package ec

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

func wordFormat(p *admission.Plan) trigger.Format {
	return trigger.Format{Codec: p.Network.Cycle.Codec, FD: p.Network.Cycle.FD}
}

func readWord(p *admission.Plan, f *wire.Frame) (trigger.Word, bool) { return wordFormat(p).Read(f) }

// readClaim takes only a classic frame, so that any node can tell that it has another file.
func readClaim(f *wire.Frame) (digest uint32, ok bool) {
	c, _ := f.CAN()
	return trigger.ReadClaim(c)
}
