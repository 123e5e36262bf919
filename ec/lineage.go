package ec

import (
	"cmp"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/succession"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// Lineage is what a machine has heard of the network files that the bus has run.
// [LineageHeard] says that it has changed.
type Lineage struct {
	// Digest is the one that the leading master's triggers carry.
	Digest uint32

	// Roster is the last that a master announced, or nil.
	Roster *admission.Roster

	// Outdated is set if the leading master says that it lacks the roster's last file, and so does not keep its bounds.
	Outdated bool
}

// Choose returns the plan that a node or a standby should take, or nil if it should go on with
// the one that it has. waiting is the plan of a newer file of its own, or nil; that file is taken once
// the bus has run it. Planning takes time, so a live driver calls this off its loop.
func (l Lineage) Choose(running, waiting *admission.Plan) *admission.Plan {
	return succession.Choose(succession.View{Running: running, Digest: l.Digest, Roster: l.Roster}, waiting)
}

// ear keeps a machine's [Lineage] up to date. Its methods report whether that has changed.
type ear struct {
	lineage Lineage
	reader  trigger.RosterReader

	// file is the digest of the file in force, if the master has named it.
	file    uint32
	hasFile bool

	// patience is how many more triggers a new master has to show that it knows the roster, or 0 if it has.
	patience int

	// nibbles collects the master's digest, four bits from each trigger. run counts the triggers in a row
	// that have added to it; at 8 it is whole. last is the cycle number of the newest.
	nibbles uint32
	run     int
	last    uint8
}

func newEar(p *admission.Plan) ear {
	return ear{lineage: Lineage{Digest: p.Digest(), Roster: p.Roster()}}
}

// doubt is called when the master may have changed. If no word of a roster comes within 1,024 triggers,
// the ear forgets the roster. The digest cannot tell: a master that has lost its state and runs the
// bus's first file again sends the same digest as before.
func (e *ear) doubt() {
	e.patience, e.lineage.Outdated, e.hasFile = cmp.Or(e.patience, 1024), false, false
}

func (e *ear) hearWord(w trigger.Word) bool {
	e.patience = 0
	if file, ok := w.File(); ok {
		was := e.lineage.Outdated
		e.file, e.hasFile, e.lineage.Outdated = file, true, file == noFile
		return e.lineage.Outdated != was
	}
	data := e.reader.Read(w)
	if data == nil {
		return false
	}
	r, err := admission.ParseRoster(data)
	if err != nil || r.Equal(e.lineage.Roster) && r.BusDigest() == e.lineage.Digest {
		return false
	}
	e.lineage, e.file = Lineage{Digest: r.BusDigest(), Roster: r}, r.Digest()
	return true
}

func (e *ear) hearTrigger(t trigger.Trigger) (changed bool) {
	const whole = 8
	if e.patience == 1 {
		changed = e.lineage.Roster != nil
		e.lineage, e.reader, e.hasFile = Lineage{Digest: e.lineage.Digest}, trigger.RosterReader{}, false
	}
	e.patience = max(e.patience-1, 0)
	if t.Cycle != (e.last+1)%trigger.Cycles {
		e.run = 0
	}
	shift := t.Cycle % whole * 4
	if uint8(e.nibbles>>shift&0xF) != t.Nibble && e.run == whole {
		e.run = 0
	}
	e.nibbles, e.run, e.last = e.nibbles&^(0xF<<shift)|uint32(t.Nibble)<<shift, min(e.run+1, whole), t.Cycle
	if e.run < whole || e.nibbles == e.lineage.Digest {
		return changed
	}
	e.lineage.Digest = e.nibbles
	return true
}

func wordFormat(p *admission.Plan) trigger.Format {
	return trigger.Format{Codec: p.Network.Cycle.Codec, FD: p.Network.Cycle.FD}
}

// readClaim takes only a classic frame, so that any node can tell that it has another file.
func readClaim(f *wire.Frame) (digest uint32, ok bool) {
	c, _ := f.CAN()
	return trigger.ReadClaim(c)
}
