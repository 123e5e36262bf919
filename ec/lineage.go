package ec

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
)

// Lineage is what a machine has heard of the network files that the bus has run.
// [LineageHeard] says that it has changed.
type Lineage struct {
	// Digest is the one that the leading master's triggers carry.
	Digest uint32

	// Roster is the last that a master announced, or nil.
	Roster *admission.Roster
}

// Choose returns the plan that a node or a standby should take, or nil if it should go on with
// the one that it has. waiting is the plan of a newer file of its own, or nil; that file is taken once
// the bus has run it. Planning takes time, so a live driver calls this off its loop.
func (l Lineage) Choose(running, waiting *admission.Plan) *admission.Plan {
	if !running.Valid() {
		return nil
	}
	roster := l.Roster
	if roster.BusDigest() != l.Digest {
		roster = nil
	}
	for _, file := range []*admission.Plan{waiting.Afresh(), running.Afresh()} {
		switch {
		case !file.Valid(), roster == nil && file.Digest() != l.Digest:
		case file == running.Afresh() && roster.Equal(running.Roster()):
			return nil
		default:
			if next, err := file.Follow(roster); err == nil {
				return next
			}
		}
	}
	if roster != nil && running.Roster() != nil {
		return running.Afresh() // The places that it knows may be another's by now.
	}
	return nil
}

// ear keeps a machine's [Lineage] up to date.
type ear struct {
	lineage Lineage
	reader  trigger.RosterReader

	// nibbles holds those of the last run triggers, which came in a row and ended with cycle number last.
	nibbles uint32
	run     int
	last    uint8
}

func newEar(p *admission.Plan) ear { return ear{lineage: Lineage{p.Digest(), p.Roster()}} }

// hearWord takes a word of a roster, and reports whether the lineage has changed.
func (e *ear) hearWord(w trigger.Word) bool {
	data := e.reader.Read(w)
	if data == nil {
		return false
	}
	r, err := admission.ParseRoster(data)
	if err != nil || r.Equal(e.lineage.Roster) && r.BusDigest() == e.lineage.Digest {
		return false
	}
	e.lineage = Lineage{r.BusDigest(), r}
	return true
}

// hearTrigger reports whether the lineage has changed.
func (e *ear) hearTrigger(t trigger.Trigger) bool {
	const whole = 8
	if t.Cycle != (e.last+1)%trigger.Cycles {
		e.run = 0
	}
	shift := t.Cycle % whole * 4
	if uint8(e.nibbles>>shift&0xF) != t.Nibble && e.run == whole {
		e.run = 0
	}
	e.nibbles, e.run, e.last = e.nibbles&^(0xF<<shift)|uint32(t.Nibble)<<shift, min(e.run+1, whole), t.Cycle
	if e.run < whole || e.nibbles == e.lineage.Digest {
		return false
	}
	e.lineage.Digest = e.nibbles
	return true
}
