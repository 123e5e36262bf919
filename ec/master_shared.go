package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/wire"
)

// sender returns the place that a frame of the file's servers is booked to. Of those that share
// its identifier that is the granted one, unless the frame can only be late.
func (m *Master) sender(at time.Duration, route admission.Route, f *wire.Frame) int {
	place, late := route.Index, -1
	for _, sharer := range m.plan.Sharers(route) {
		a := &m.places[sharer.Index]
		inTurn := m.sawTrigger || at-m.plan.Network.FrameTime(f) >= m.triggerDue
		if a.Granted > 0 && (inTurn && a.Used < a.Granted || *f == m.lastFrame) {
			return sharer.Index
		}
		if a.Granted > 0 {
			place = sharer.Index
		}
		if a.owed > 0 && (late < 0 || a.owedAt > m.places[late].owedAt) {
			late = sharer.Index
		}
	}
	if late >= 0 {
		return late
	}
	return place
}
