// Package wire describes a CAN frame as the bits that travel on the bus: its identifier
// and arbitration order, its CRC, its stuff bits and its exact length.
//
// [Frame] holds a classic or a CAN FD frame. Its length is a [Span], which [Rates] turn into
// time. The functions that take a can.Frame or a DLC are for classic frames alone.
//
// Every length includes the 3-bit intermission, so lengths add up to bus time.
// Nothing here allocates, except to grow a slice that the caller passes in.
package wire
