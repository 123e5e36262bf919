// Package wire describes a classic CAN frame as the bits that travel on the bus: its
// identifier and arbitration order, its CRC-15, its stuff bits and its exact length.
//
// Every length includes the 3-bit intermission, so lengths add up to bus time.
// Nothing here allocates, except to grow a slice that the caller passes in.
package wire
