// Package canlog reads the logs of common CAN tools as a stream of records, and writes frames
// in candump's notation. docs/formats.md lists the formats.
//
// # Lines
//
// The swapped bytes of candump -S are not noticed. A capture whose identifiers have their bytes
// swapped is told by its first 64 KiB, and read with a warning. A cooked capture of version 1 names
// no interfaces, so it always gets a warning that its buses are read as one.
//
// Apart from headers and comments, each line is counted as one of the following. In a binary log, a
// "line" is a packet or an object.
//
//   - a frame: data, remote, error, CAN FD (becomes: part of the result).
//   - other traffic: CAN XL, LIN, Ethernet, a J1939 message that the logger joined from several
//     frames (becomes: a warning with the counts).
//   - an event: status, statistics, a marker, a request to send; any BLF object that is no CAN
//     frame (becomes: a count in trace).
//   - unreadable: a spoilt line; an ASC frame with a name such as EEC1 in place of its identifier
//     (becomes: a warning with the cause).
//
// A name that is also an 11-bit number in hex, such as AC, cannot be told from that number. What a
// log does not say of itself (the base of an ASC log with no header, or whether times are
// differences) is inferred from its first 16 KiB, with a warning.
//
// A log that a power failure has cut off, or left with runs of NUL bytes, gives its frames and a
// warning. A BLF log is read on from the next object after bytes that belong to none. A wrong gzip
// or BLF checksum is an error, since any frame may then be false.
//
// # Tables
//
// Columns are found by the names in the header, in any order, whatever their case, spaces and
// punctuation. A table needs an identifier, and data or a length. Other columns are named in a
// warning. Cells may be quoted, and parted by commas, semicolons, tabs or bars.
//
//   - time: time, timestamp, ts; with a unit, as in time_ms or Time (us) (its cells: a number, an
//     ISO 8601 date and time, or a time of day).
//   - identifier: id, can_id, arbitration_id, addr; with a base, as in id_hex or id_dec; or prio,
//     pgn, src and dst (its cells: a number; hex if it begins with 0x).
//   - bus: bus, channel, interface (its cells: any name. For panda and cabana, 128 + n is bus n,
//     and 192 + n a frame that was never sent).
//   - length: len, length, dlc (its cells: bytes, or a length code).
//   - data: data, payload; or D1, D2 and so on, or byte0, byte1 (its cells: hex; base64 from
//     python-can).
//   - flags: extended or ide, remote or rtr, error, fd or edl, brs, esi (its cells: 0, 1, true or
//     false).
//
// SavvyCAN's times are microseconds, and may be negative. Those of the other tools are seconds. In
// any other table, fractions are taken for seconds and very large numbers for a time since 1970,
// with a warning; other whole numbers need a unit in the name. Identifiers of no known base that
// have only decimal digits are read as decimal, with a warning.
//
// With no fd column, only a frame of over 8 bytes counts as CAN FD. SavvyCAN writes just 8 of its
// bytes. The rest are taken as zeros, with a warning, so only its stuff bits are wrong.
//
// # Limits
//
//   - text log: 64 KiB a line; a frame within the first 10,000 lines; 1 GiB of NULs in a row.
//   - BLF, pcap, pcapng: 256 MiB an object or block, of which at most 64 KiB is held; 4096
//     interfaces.
//   - gzip, BLF's containers: 64 GiB unpacked and, past the first 16 MiB, 200 times the packed
//     size.
//
// # Channels and forms
//
// A channel is an interface in candump's logs and in captures that name or number them, a number in
// ASC, BLF, TRC and BUSMASTER logs, and the bus column of a table. canboat and CANHacker record
// none.
//
// An ASC log may have a header or none, absolute, relative or negative times, and CANFD lines. A
// canboat line is time,prio,pgn,src,dst,len,bytes, and a message of over 8 bytes counts as joined.
// A BUSMASTER log may be hex or decimal, with system, absolute or relative times, or milliseconds
// as SavvyCAN writes it.
package canlog
