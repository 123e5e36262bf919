package node

import (
	"slices"
	"time"
)

// Overrun is a message that took longer than its bound. Its times, on the clock of
// [github.com/servercan/servercan/bus.Now], match it to what the master reports as broken.
type Overrun struct {
	Server            string
	Queued, Delivered time.Duration
}

func (l *deliveries) noteOverrun(o Overrun) {
	const kept = 256
	if len(l.overruns) == kept {
		l.overruns = slices.Delete(l.overruns, 0, 1)
	}
	l.overruns = append(l.overruns, o)
}
