// Package virtual is a CAN bus for hosts that have none. Unlike vcan it has a speed and it
// arbitrates: a frame takes its exact length at the bit rate, and the lowest rank among the
// attachments' oldest frames goes next. There are no bit errors, and the hub acknowledges
// every frame.
//
// A [Hub] is the wire. Attach to it in the same process with [Hub.Attach], or serve it on a
// Unix socket and [Dial] that from other processes.
package virtual
