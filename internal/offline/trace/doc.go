// Package trace measures a log: each identifier's count, period, jitter and stuff bits, and
// each bus's load. Its memory grows with the identifiers, not with the frames.
//
// # The load
//
// The load counts every bit of each classic frame, with its real stuff bits and the intermission,
// from the end of the first frame to the end of the last. Error frames and failed attempts are not
// in it. CAN FD frames are measured and audited like classic ones if --data-bitrate or the network
// gives a data bit rate, and are otherwise only counted. Their stuff bits are the dynamic ones, and
// a log that does not record BRS counts them at the nominal rate. A length code above 8 counts as
// 8.
//
// # JSON
//
// What the timestamps cannot tell is null.
//
//   - totals: format, frames (classic data and remote), remote_frames, error_frames, fd_frames,
//     xl_frames, joined_messages, other_packets, events, unreadable_lines, bitrate, data_bitrate,
//     load (the busiest bus, 1 is full), warnings[].
//   - buses[]: channel, frames, bits, stuff_bits, span_us, bits_per_second, load.
//   - ids[]: id, extended, channel, count, remote_frames, fd_frames, min_size, max_size, period_us,
//     jitter_us, min_gap_us, max_gap_us, pauses, no_period (the reason), min_stuff_bits,
//     mean_stuff_bits, max_stuff_bits.
package trace
