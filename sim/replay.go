package sim

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// conform gives each replayed message the format that the file gives its identifier, as a node
// would, and takes off the zeros with which the recorded bus padded it.
func (w *world) conform(replay func() (time.Duration, wire.Frame, bool)) func() (time.Duration, wire.Frame, bool) {
	if replay == nil {
		return nil
	}
	return func() (time.Duration, wire.Frame, bool) {
		at, f, ok := replay()
		var m network.Message
		var flags wire.Flags
		switch route := w.plan.Route(f.ID); route.Use {
		case admission.Scheduled:
			m = w.net.Servers[route.Index].Messages[route.Message]
			flags = m.Flags()
		case admission.Legacy:
			l := &w.net.Legacy[route.Index]
			m, flags = network.Message{Size: l.Size, FD: l.FD}, l.Flags()
		}
		if !f.IsRemote() && m.Fit(&f) {
			f.Flags = flags
		}
		return at, f, ok
	}
}
