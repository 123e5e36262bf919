// Package audit holds a capture of a scheduled bus against its network file. It plays the capture to
// an [ec.Master] that only listens, so grants and assumptions are judged as on the live bus. To that
// it adds what only a capture needs: its lost triggers, the lengths of cycles, and the payloads.
//
// # The fields of the report
//
//   - cycles, claims: whole triggers; masters' claims (fails the audit: with no cycle and no
//     express message; with master: none, a legacy frame is enough).
//   - grants, grants_used: the grants of the file's servers.
//   - late: messages after STOP, for a grant unused within the silence, the margin and their node's
//     stall.
//   - ungranted: frames with no grant, among them the unknown, whose identifier is not in the file
//     (fails the audit: yes).
//   - replies, missing_replies, late_replies: replies that a message called for; those that never
//     came; those that came after their cycle, or unasked. A late reply on its message's identifier
//     looks like a message, unless it answers a remote frame.
//   - decoded, incomplete: messages and replies; messages that lack one of their two frames.
//   - undecodable: frames that are not in their message's code, or too long (fails the audit: yes).
//   - malformed: frames on a trigger's or STOP's identifier that are neither, and triggers that
//     grant two servers with a shared identifier (fails the audit: yes).
//   - foreign: triggers and claims with another file's digest (fails the audit: yes).
//   - express, too_fast: messages of express servers, which need no grant and no master; those that
//     came sooner than the reservation allows, even had the one before taken its whole bound (fails
//     the audit: too_fast).
//   - long_cycles: times from trigger to trigger above cycle_limit_us.
//   - doubled: frames that repeat the one before, once, as CAN itself can; not the second STOP of a
//     cycle that waited for replies.
//   - missed_cycles, unjudged: triggers that the capture lacks, or that a master with sync servers
//     skipped (modulo 16); frames that they may have granted, or that belong to another file of a
//     bus that was reloaded.
//   - broken_assumptions: what a standby's status would say of the hosts and of legacy traffic, if
//     the timestamps can tell.
//   - legacy_frames, control_frames, reserved_frames: the rest; frames of run-time reservations are
//     not decoded.
//
// cycle_us is the nominal length, and cycle_limit_us adds what legacy frames, errors, carry mode
// and a trigger's stuff bits can. shortest_cycle_us, mean_cycle_us and longest_cycle_us are
// measured, so they include the logger's own jitter. servers[] has the counts of each server, and
// findings[] the first 20 faulty frames with their lines. The exit status is 1 unless passed is
// true.
package audit
