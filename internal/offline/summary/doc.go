// Package summary turns plans and simulation results into the tables and the JSON that
// mserver prints.
//
// # The JSON of a simulation
//
//   - native, policed, seed, duration_us: how it was run.
//   - frames: frames that a listener would have logged.
//   - cycle_us, cycles: the nominal length; the measured count, best_us, mean_us and worst_us.
//   - bus_share: shares of the time that add up to 1: data, trigger, stop, control, legacy, noise,
//     errors, idle.
//   - struck_frames, takeovers: frames hit by a fault; changes of master.
//   - unmatched, too_long: frames of a replayed log that were left out; those of them that were too
//     long.
//   - applications[]: name, joins, leaves, denials, last_denial, requests, the three times,
//     bound_us, over_bound.
//
// With --compare, these fields describe the servercan run. Each stream gains objects native and
// policed with its counts, times and outcome there, and the run gains native_frames,
// native_bus_share, policed_frames and policed_bus_share. The text lists delivered messages for the
// streams that lost some in any run.
package summary
