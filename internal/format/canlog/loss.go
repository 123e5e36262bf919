package canlog

import (
	"errors"
	"math"
	"slices"

	"github.com/servercan/servercan/wire"
)

// maxLosses is the most that are kept apart by identifier. Later ones are told by their cause alone.
const maxLosses = 4096

// Loss is a part of a log that may hold traffic and gave no record: all lines with one cause
// and, where that could be read, one identifier.
type Loss struct {
	ID    wire.ID
	HasID bool
	Cause string

	// Line is the first. Lines is 0 if their number is unknown, as after a cut.
	Line  int
	Lines int64
}

// Losses returns all up to the current record that gave none, but for events.
func (r *Reader) Losses() []Loss { return slices.Clone(r.losses) }

// afterID has the faults that every parser finds only once it has the identifier.
var afterID = []error{errLength, errData, errHex, errFDHex, errJoined}

// lose notes so many lines at the current one.
func (r *Reader) lose(why error, lines int64) {
	key := Loss{Cause: why.Error()}
	if slices.ContainsFunc(afterID, func(fault error) bool { return errors.Is(why, fault) }) {
		withID := Loss{ID: wire.IDOf(r.entry.Frame), HasID: true, Cause: key.Cause}
		if _, known := r.lossIndex[withID]; known || len(r.lossIndex) < maxLosses {
			key = withID
		}
	}
	i, known := r.lossIndex[key]
	if !known {
		if r.lossIndex == nil {
			r.lossIndex = map[Loss]int{}
		}
		i = len(r.losses)
		r.lossIndex[key], key.Line = i, int(min(r.line, math.MaxInt))
		r.losses = append(r.losses, key)
	}
	r.losses[i].Lines += lines
}
