package ec

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

func readWord(p *admission.Plan, f *wire.Frame) (trigger.Word, bool) {
	c, _ := f.CAN()
	return trigger.ReadWord(p.Network.Cycle.Codec, c)
}

func readClaim(f *wire.Frame) (digest uint32, ok bool) {
	c, _ := f.CAN()
	return trigger.ReadClaim(c)
}
