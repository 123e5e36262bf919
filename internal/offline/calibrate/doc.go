// Package calibrate fits the hosts of a network file to what a running bus has shown.
//
// The same answers can be described by a short latency with frequent stalls, or by a long one with
// rare stalls. A latency costs every cycle, and a stall costs share and adds to the bounds, so the
// choice is left to admission.
//
// # Method
//
// From each host's 96 longest answers, calibrate tries several such descriptions. It takes the one
// that misses the fewest deadlines, and among those weighs bounds against capacity:
//
//   - by default: it keeps twice what the servers reserve, up to 50 % (beyond that: a tenth more,
//     up to 50 %, is worth bounds that are a twentieth longer).
//   - with --capacity: it keeps that share (beyond that: the shortest bounds win).
//
// It never aims for more capacity than the file had. It may write a cycle.length, except in mode
// fixed, and does not shorten one that the file sets. If a deadline cannot be met, it still writes
// the best fit, and names the deadline and a value that can. It adds this reserve:
//
//   - the longest answer: 1.5 times what was seen, or twice after a run of less than ten minutes.
//   - a latency with stalls beyond it: 1.25 times the threshold.
//   - the interval of stalls: half the least that was seen, and at most 10 s or half the run.
//   - a gap: 1.25 times the 99th percentile, if the usual pause is more than a bit; as declared if
//     the host never sent two frames in a row.
//
// A node with master: true is one host with its master. It gets the slower answers of the two, and
// no top-level master is written. Where several nodes carry one, each gets those of the master that
// was asked.
//
// For each server with replies, the master knows that the slowest device took at least one time and
// at most another. The second includes the wait for the bus. By what the run showed, within becomes:
//
//   - a late reply, or a least time above within: 1.25 times the most, if that is longer.
//   - neither, in 20 replies or more: 1.5 times the most, or twice after a short run, if that is
//     shorter.
//
// So devices whose replies always queue behind other frames keep their within.
package calibrate
