// Package cadence measures periods, jitter and bursts from a log's timestamps, and knows when
// the timestamps cannot tell.
//
// # Timestamps
//
// trace, import and sim --replay judge them alike, by what the log has:
//
//   - none, always the same, or in no order: counts and stuff bits only: no period, no load, no
//     replay.
//   - none on up to 1 % of its frames: those frames are left out of all timing, with a warning.
//   - a coarse clock: steps of 1 ms or more, and frames that share a time: a warning. An identifier
//     has no period if it was seen for under ten steps, or if two of its frames share a time and
//     its mean gap is under two steps. Steps of a second or more cannot be replayed.
//   - a step back of under 100 ms: the frame gets the time of the one before.
//   - a clock that starts again: each 1, 10 or 60 s, 1, 12 or 24 h, or when a usual 16, 24 or
//     32-bit counter is full: time runs on, with a warning.
//   - any other step back: the parts are taken one after another, and no gap spans the seam.
//   - a silence of the whole bus, or a jump forward: a warning; the load is still the mean of the
//     whole log.
//
// A pause is a gap between an identifier's frames that is over four times as long as its other
// gaps, or half as long again if those are steady. Up to three are left out of its period: 100
// frames at 10 ms with a minute's silence among them have a period of 10 ms. trace and import give
// the same warnings for an identifier that pauses, has too few gaps to tell, comes in bursts, or is
// seen in one brief burst.
//
// # What no bus can carry
//
// These get a warning, since the periods may be too short. No frame is dropped. The bit rate is the
// one given or stated, or else 1 Mbit/s, as it always is for sim --replay. Each is listed with its usual
// causes.
//
//   - frames that need over 20 ms more than the time in which they came: a wrong unit of time or
//     bit rate; a virtual bus.
//   - one frame in 20 that overlaps the one before: several buses in one log; inexact timestamps.
//   - an identifier whose frames come in pairs with the same data, at once or at a steady distance:
//     a host's own frames and their echoes; a gateway's copy on another bus.
//   - an identifier with a third of its frames closer together than their own length: any of these;
//     a logger that stamps frames in batches.
//
// Frames of different identifiers that come almost at once pass, because USB loggers stamp them so.
// Merged buses that share no identifier and seldom overlap are therefore not noticed.
package cadence
