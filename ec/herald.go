package ec

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
)

// herald tells the bus which files it has run, one word after a trigger.
//
// After a reload or a takeover it tells the roster twice without a pause. From then on it repeats it
// slowly, for programs that start later, and names the file in force in every third word.
type herald struct {
	roster []trigger.Word
	file   trigger.Word

	// told counts the words sent so far. hurried is how many go without a pause: twice the roster's
	// length, or 0 if the bus was never reloaded. After those, each word puts dueAt off by pause.
	told, hurried int64
	dueAt, pause  time.Duration
}

// noFile is what a master names that does not run the file in force.
const noFile = 0

func newHerald(now time.Duration, r *admission.Roster, p *admission.Plan) herald {
	h := herald{roster: trigger.RosterWords(r.Bytes()), file: trigger.FileWord(r.Digest()), dueAt: now}
	if !r.Describes(p) {
		h.file = trigger.FileWord(noFile)
	}
	if r.First() {
		h.pause = max(4*p.Cycle, 20*time.Millisecond) // Only a standby needs it.
	} else {
		h.hurried, h.pause = 2*int64(len(h.roster)), 8*p.Cycle/3
	}
	return h
}

func (h *herald) due(now time.Duration) bool { return h.roster != nil && now >= h.dueAt }

// overdue reports whether its word should go ahead of one about a lease.
func (h *herald) overdue(now time.Duration) bool { return h.due(now - 2*h.pause) }

func (h *herald) word(now time.Duration) trigger.Word {
	i := h.told
	h.told, h.dueAt = i+1, now
	if h.told >= h.hurried {
		h.dueAt += h.pause
	}
	if i >= h.hurried && h.hurried > 0 {
		i -= h.hurried
		if i%3 == 2 {
			return h.file
		}
		i -= i / 3
	}
	return h.roster[i%int64(len(h.roster))]
}
