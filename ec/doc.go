// Package ec is the protocol of elementary cycles: the [Master] and the [Node] as state
// machines. docs/protocol.md describes what they put on the bus.
//
//	| TRIGGER | granted frames, in identifier order | STOP | TRIGGER | ...
//
// The machines do no I/O, read no clock and never block, so the simulator and the live
// programs run the same code. Instants are durations since an origin that the driver chooses.
// A driver repeats three things:
//
//  1. Hand over every frame that is waiting, with the instant at which it arrived. Call Missed
//     where frames were lost, and Reset when the link goes down or comes back.
//  2. Call Step, which returns when it next wants to run.
//  3. Send what Peek offers, and Pop each frame that the controller accepts.
//
// Each method that takes or gives a frame comes twice. The one whose name ends in Wire has a
// [wire.Frame], classic or FD. The other has a can.Frame, and is for classic buses alone.
//
// Handing over all frames before Step is what keeps a machine that was held up from acting
// on stale news. A machine is not safe for concurrent use, and in steady state it does not
// allocate.
//
// A machine needs a plan from [admission.NewPlan]. Beyond that it takes any value: an instant
// more than 73 years from the origin counts as 73 years, and a margin is from 0 to a year.
package ec

import (
	"math"
	"time"
)

// Never is what Step returns when only a frame or a message can give it work.
const Never = time.Duration(math.MaxInt64)
