// Package dbc reads from a DBC file what scheduling needs: messages, their transmitters and
// cycle times, and the bit rate. It passes over all else unchecked, since few files in use
// keep to the grammar.
//
// # What is read, and from where
//
//   - identifier, name, size: BO_; bit 31 marks a 29-bit identifier. SystemMessageLongSymbol
//     replaces the name.
//   - transmitters: BO_, then BO_TX_BU_; Vector__XXX is none. SystemNodeLongSymbol replaces a name.
//   - period: GenMsgCycleTime or CycleTime in ms, or else its BA_DEF_DEF_ default; 0 is none.
//   - bit rate: Baudrate, or else BS_, or else the attribute's default; values up to 1000 are
//     kbit/s.
//   - CAN FD: VFrameFormat and CANFD_BRS, or 9 to 64 bytes outside J1939; BusType for the whole
//     bus.
//   - for notes and warnings: GenMsgSendType or its default, GenMsgCycleTimeFast,
//     GenMsgCycleTimeActive, GenSigCycleTime.
//
// A statement ends at a semicolon or at the next keyword, so it may share a line or span several.
// Signals, comments and value tables are passed over, however malformed. // comments, names that
// begin with a digit and hexadecimal identifiers are accepted. An identifier above 0x7FF without
// bit 31 is read as a 29-bit one, with a warning. One with bit 29 or 30 set is no CAN identifier,
// and is skipped.
//
// A cycle time that belongs to no message gets a warning. So do two that disagree, and the shorter
// is used. In files that were joined, each part keeps its own values and defaults.
//
// A period is the cycle time alone. A shorter one for a signal or for the message's active state
// gets a warning; GenMsgDelayTime and repetitions are not read. A message that is also sent on
// events gets a comment, and may need a burst. Without --data-bitrate, a CAN FD message of up to 8
// bytes is taken as a classic frame, with a warning.
package dbc
