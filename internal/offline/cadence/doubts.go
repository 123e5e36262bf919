package cadence

import (
	"fmt"
	"strings"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Doubts collects the identifiers whose period needs a word, so that every command says the same.
type Doubts struct{ paused, unsure, brief, uneven []wire.ID }

// Add takes an identifier whose period is shown or used.
func (d *Doubts) Add(id wire.ID, r Rhythm) {
	switch {
	case r.Brief:
		d.brief = append(d.brief, id)
	case r.Unsure:
		d.unsure = append(d.unsure, id)
	case r.Jitter/2 > r.Period:
		d.uneven = append(d.uneven, id)
	case r.Pauses > 0:
		d.paused = append(d.paused, id)
	}
}

// Warnings has a line for each kind of doubt.
func (d *Doubts) Warnings() (warnings []string) {
	warnings = appendIDs(warnings, d.paused, "with a pause or a lost frame, which the period leaves out")
	warnings = appendIDs(warnings, d.unsure, "with too few and too uneven gaps for a sure period; a longer log would tell")
	warnings = appendIDs(warnings, d.uneven, "sent in bursts or with many pauses, so trace shows only the mean gap, and import may reserve more")
	return appendIDs(warnings, d.brief, "seen in one brief burst, so trace shows the gap within it and import reserves the burst once in the log's length")
}

// appendIDs adds a warning about some identifiers, if there are any.
func appendIDs(warnings []string, ids []wire.ID, what string) []string {
	const listed = 8
	if len(ids) == 0 {
		return warnings
	}
	var labels []string
	for _, id := range ids[:min(len(ids), listed)] {
		labels = append(labels, units.ID(id))
	}
	list := strings.Join(labels, ", ")
	if len(ids) > listed {
		list += fmt.Sprintf(" and %d more", len(ids)-listed)
	}
	return append(warnings, units.Count(len(ids), "identifier")+" "+what+": "+list)
}
