// Package succession decides which network file is in force, for a master, a node and the simulator
// alike. It does no I/O of its own and reads no clock. Planning takes time, so a live driver calls it
// off its loop.
package succession

import (
	"errors"
	"fmt"
	"time"

	"github.com/servercan/servercan/admission"
)

// What a master says whose file is not the one in force.
const (
	OutdatedStandby = "the leading master has another version of the network file, so a takeover would not keep its bounds; give both masters one file and reload them"
	OutdatedLeader  = "this master has taken over with an older network file, so it does not keep the bounds of the newer one, and servers that were added or changed get no grants; " +
		"give it the newer file and reload it"
)

// View is what a machine knows at one moment.
type View struct {
	Running *admission.Plan

	// Digest is the one that the leading master's triggers carry, and Roster the last that a master announced, or nil.
	Digest uint32
	Roster *admission.Roster

	// Leads and Leases are a master's.
	Leads  bool
	Leases []*admission.Lease
}

// announced returns the roster if it is that of the leading master's bus.
func (v View) announced() *admission.Roster {
	if v.Roster.BusDigest() != v.Digest {
		return nil
	}
	return v.Roster
}

// Problem says why a master would not keep the promises that are in force, or returns "".
func (v View) Problem() string {
	switch own, leaders := v.Running.Roster(), v.announced(); {
	case v.Leads && own != nil && !own.Describes(v.Running):
		return OutdatedLeader
	case !v.Leads && leaders != nil && (!leaders.Describes(v.Running) || v.Loosens()):
		return OutdatedStandby
	}
	return ""
}

// Loosens reports whether a standby's takeover would lengthen a bound. On a bus that keeps no roster
// nothing shows that afterwards, so the master has to remember it.
func (v View) Loosens() bool {
	for i, g := range v.Running.Servers {
		if !v.Leads && v.announced().Bound(v.Running, i) < g.Bound {
			return true
		}
	}
	return false
}

// Files holds the files of one program. The zero value is a node's.
type Files struct {
	// Master is set for a master, whose Margin this is.
	Master bool
	Margin time.Duration

	// Save, if set, keeps a master's roster for its next start, or with nil forgets it.
	Save func(*admission.Roster) error

	// Reread, if set, returns the plan of the file that a master has on its disk now, or nil.
	Reread func() *admission.Plan

	// waiting is a file that the program was given, and keeps until the bus runs it.
	waiting *admission.Plan
}

// ErrAfresh comes with the plan of a master that cannot go on from its saved roster. The roster is
// left as it is, so that putting the right file back mends the mistake.
var ErrAfresh = errors.New("the bus starts afresh, and every node needs this network file")

// Start returns the plan with which a master starts, given the roster that it saved, or nil.
func (f *Files) Start(file *admission.Plan, saved *admission.Roster) (*admission.Plan, error) {
	if saved == nil {
		return file, nil
	}
	if !saved.Concerns(file) {
		return file, fmt.Errorf("%w: the saved state is another network's; delete it, or give each network a state file of its own", ErrAfresh)
	}
	plan, err := file.Resume(saved, f.Margin)
	if err != nil {
		return file, fmt.Errorf("%w: it cannot follow those that the bus has run: %w", ErrAfresh, err)
	}
	if plan.Roster().Equal(saved) {
		return plan, nil
	}
	return plan, f.Keep(plan)
}

// Keep saves the roster of a plan. After a reload that has failed, call it with the plan that stays.
func (f *Files) Keep(p *admission.Plan) error {
	if f.Save == nil {
		return nil
	}
	if err := f.Save(p.Roster()); err != nil {
		return fmt.Errorf("the master cannot save its state, so a restart would undo the change; free some space, or name another state file: %w", err)
	}
	return nil
}

// Waits reports whether the program holds a file that the bus does not run yet.
func (f *Files) Waits() bool { return f.waiting != nil }

// Give takes a new file, and is otherwise like [Files.Review]. If it refuses the file, nothing changes.
func (f *Files) Give(file *admission.Plan, v View) (*admission.Ledger, error) {
	if err := file.SameBus(v.Running); err != nil {
		return nil, err
	}
	if f.Master && !v.Leads && v.Digest == v.Running.Digest() && !v.Roster.Knows(file.Afresh().Digest()) {
		if _, err := file.Succeed(v.Running, f.Margin); err != nil {
			return nil, err // The leader would refuse it too.
		}
	}
	f.waiting = file.Afresh()
	return f.Review(v)
}

// Review returns the plan that the machine should change to, in a ledger, or nil if it should go on.
// Call it whenever the machine has heard of another file, and when a master has taken over.
// A ledger and an error together mean that the change is due although it could not be saved.
func (f *Files) Review(v View) (*admission.Ledger, error) {
	if v.Leads {
		return f.succeed(v)
	}
	leaders, offered := v.announced(), f.waiting
	if f.Master && leaders != nil {
		if !leaders.Describes(offered) {
			offered = nil
		}
		if offered == nil && f.Reread != nil && !leaders.Describes(v.Running) {
			if file := f.Reread(); leaders.Describes(file) && file.Admitted() {
				offered, f.waiting = file, file
			}
		}
	}
	next := Choose(v, offered)
	file := v.Running.Afresh()
	if next != nil {
		file = next.Afresh()
	}
	if f.waiting == file {
		f.waiting = nil
	}
	if f.Master && leaders != nil && !leaders.Knows(file.Digest()) {
		// With its own digest, a takeover would silence every node.
		if successor, err := file.Resume(leaders, f.Margin); err == nil {
			next = successor
		}
	}
	if next == nil || next.Afresh() == v.Running.Afresh() && next.Roster().Equal(v.Running.Roster()) {
		return nil, nil
	}
	return admission.NewLedger(next), f.Keep(next)
}

// succeed is the leader's reload. The roster is saved first, so that no node hears of one that a restart would forget.
func (f *Files) succeed(v View) (*admission.Ledger, error) {
	file := f.waiting
	if file == nil {
		return nil, nil
	}
	f.waiting = nil
	next, err := file.Succeed(v.Running, f.Margin)
	if err != nil {
		return nil, err
	}
	ledger, err := next.Keep(v.Leases)
	if err == nil {
		err = f.Keep(next)
	}
	if err != nil {
		return nil, err
	}
	return ledger, nil
}

// Choose returns the plan of the waiting file if the bus has run that, and otherwise that of the
// running one if its places have changed, or nil.
func Choose(v View, waiting *admission.Plan) *admission.Plan {
	running, roster := v.Running, v.announced()
	if !running.Valid() {
		return nil
	}
	if roster.First() {
		roster = nil
	}
	for _, file := range []*admission.Plan{waiting.Afresh(), running.Afresh()} {
		switch {
		case !file.Valid(), roster == nil && file.Digest() != v.Digest:
		case file == running.Afresh() && roster.Equal(running.Roster()):
			return nil
		default:
			if next, err := file.Follow(roster); err == nil {
				return next
			}
		}
	}
	if running.Roster() != nil && (roster != nil || running.Digest() == v.Digest) {
		return running.Afresh() // The places that it knows may be another's by now.
	}
	return nil
}
