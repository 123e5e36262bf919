// Package tuner chooses the servers' kinds and the cycle with which a network meets the most
// deadlines. It only proposes: admission judges every proposal, and last the file as written.
//
// # The search
//
// A server that becomes express loses its budget, or gets the period that its bandwidth paid for.
// One whose budget pays for several messages stays polled, as does one with a budget or a bandwidth
// and no deadline.
//
// It prefers a network that fits the bus, then the most deadlines proved, then the fewest changes.
// The one exception is a deadline whose polls take a third of the cycles' capacity: that server
// becomes express too. All deadlines count alike, so one that stays unmet may be missed by more
// than before; tune lists those with both bounds.
//
// The search starts by making the shortest deadlines express, moves groups of servers from there,
// and at last takes back the changes that gain nothing. It plans a limited number of networks,
// about 80 for 150 servers, so it takes seconds and always gives the same result, but may miss the
// best one. Every bound is that of check.
//
// As JSON, the result has admitted, deadlines, met, met_before, cycle_us, cycle_before_us, notes[],
// and changes[] and unmet[] with name, kind, kind_before, deadline_us, bound_us, bound_before_us
// and reason.
package tuner
