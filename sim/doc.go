// Package sim runs the protocol's real state machines on a bit-exact, arbitrating bus in
// virtual time. A run is repeatable from its seed, and its memory does not grow with its length.
//
// Every frame takes its exact length with its stuff bits and intermission. Hosts are as bad as
// the file allows: a node looks at its queues at the very end of a trigger and has its frames ready
// one latency later, the master takes its whole turnaround, every gap has its full length, stalls
// come as often as they may and when they do harm, and senders' clocks are fast by the whole drift.
// Controllers fill up, down to one buffer where there is a gap. FD frames have their long
// acknowledgement, and a legacy device offers the best frame of its range.
//
// Native CAN is the same messages as plain frames, with a mailbox for each identifier and hosts
// that take no time. It has no applications, and no faults of the master or its frames.
//
// Policed CAN is native CAN with rate limits, on the file's hosts and controllers. A node hands a
// server's message to its controller when the reservation allows, and keeps to queue, overflow and
// max_age. A background server has no limit, and keeps just enough frames in the controller to use
// an idle bus.
//
// Bit timing, error counters and the electrical layer are not simulated.
package sim
