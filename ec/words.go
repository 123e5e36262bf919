package ec

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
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

// fit reports whether a message is within its size. It first takes off the zeros with which an FD
// message was padded past that size, as it must be on a bus or a local interface.
func fit(m *network.Message, message *wire.Frame) bool {
	if int(message.Length) <= m.Size {
		return true
	} else if !m.FD || int(message.Length) != wire.FieldSize(m.Size) {
		return false
	}
	for _, padding := range message.Data[m.Size:message.Length] {
		if padding != 0 {
			return false
		}
	}
	message.Length = uint8(m.Size)
	return true
}
