// Package importer turns a DBC file or a log into a network file.
//
// # What is skipped
//
// A message is skipped if it has over 8 bytes (64 for an FD message with --data-bitrate), no
// period, a malformed line, an identifier that is impossible or already taken, or only remote
// frames, or only CAN FD frames without --data-bitrate; or if it is the placeholder
// VECTOR__INDEPENDENT_SIG_MSG. The output and the file's last comment give each reason. With
// --json, imported counts servers and legacy messages, assumed_periods those with the default
// period, and skipped[] has id, name, line and reason.
//
// All else in a log for which nothing is reserved is skipped too: unreadable lines, damage, other
// traffic, error frames, an imported identifier's remote, CAN FD or untimed frames, and with
// --periods-from the identifiers that the DBC file lacks. Only events are not. Lines with one cause
// and identifier make one entry, which has their number in lines. It is partial unless it is all
// that the log has of a message, and its id is empty if none could be read.
//
// # Proposed replies
//
// In a log, an identifier follows another if 98 % of its frames, and at least 20, each come after
// a frame of the other within 5 ms and half a period; if nine in ten of those delays lie within 1
// ms; and if nine in ten of the other's frames are followed. Frames that one device sends on one
// timer do that too. So import writes a follower under replies only with one more sign,
// here each with an example:
//
//   - it follows a remote frame on its own identifier: an ODrive.
//   - it follows a frame with no data, or a one-byte 0x080: CANopen's SYNC; the receive PDOs stay
//     servers.
//   - evenly numbered messages each have a follower at the same distance in number: 0x001 to 0x006,
//     and 0x011 to 0x016.
//   - the two have no other link, and a pause of up to 1.5 ms lies between them; among more than 8
//     identifiers it varies by at most 0.2 ms: one motor.
//
// within is 1.25 times the longest delay, less the reply's own frame if --bitrate is given. It
// includes the reply's wait for the bus, so it can be several times the device's own time. The
// message gets codec: plain.
//
// Timing cannot show who sent a frame, so check each proposal. The output lists them, as --json
// does in replies[] (id, to, within_us). --no-replies and --by-source make none, and --legacy-id
// and --skip-id keep an identifier out. It does not find several devices that answer on one
// identifier, identifiers that carry data, a PDO that answers only some SYNCs, or replies from
// 0x7E0 up.
//
// # Measured reservations
//
// From a log, each identifier gets a period, burst and jitter that every one of its frames keeps
// to.
//
//   - periodic: its mean gap, rounded down to four digits, and the jitter seen.
//   - regular bursts: its mean rate and the burst's size.
//   - lost frames or pauses: the period that it has between them.
//   - irregular: up to four times its mean rate, which shortens the bound; only the mean rate if
//     the network would not fit otherwise.
//   - one brief burst: that burst, once in the length of the log.
//   - one frame: it is skipped, unless there is a --default-period.
//
// Nothing is added for what the log did not see. A capture of a bus that is scheduled already gets
// a warning if its triggers are ZS; import its decoded messages instead.
//
// # By source
//
// With --by-source, each source address gets a node and a server, named like source_80. The server
// owns every identifier of that address by a mask, and is measured over them all.
package importer
