// Package baseline analyses a network file as if it ran on plain CAN, and sets the result
// beside servercan's bounds.
//
// As JSON, the result has schedulable (exit status 0), admitted, load, probability, notes[],
// deadlines (total, native, policed, servercan) and messages[]: id, name, legacy, size, period_us,
// deadline_us, native_bound_us, probable_bound_us, policed_bound_us, servercan_bound_us, verdict,
// and where they apply exposed_to, distribution and samples. A time that does not exist is null.
package baseline
