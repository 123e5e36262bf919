package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const (
	motors = 3
	period = 10 * time.Millisecond

	// gain is in degrees a second for each degree of error. The loop's delay is always two periods,
	// from a motor's sample to the controller and back, and is stable up to a gain of 61.
	gain = 14

	// tolerance is how near its target, in degrees, a motor has arrived.
	tolerance = 0.5
)

func speedID(motor int) wire.ID { return wire.ID(0x101 + motor) }
func angleID(motor int) wire.ID { return wire.ID(0x201 + motor) }

// control moves the motors to each pose in turn.
func control(ctx context.Context, n *node.Node, poses [][motors]float64, out io.Writer) error {
	var tick node.Tick
	for cycles := 1; len(poses) > 0; cycles++ {
		if err := n.NextTick(ctx, &tick); err != nil {
			return err
		}
		var angles [motors]float64
		arrived := 0
		for i, target := range poses[0] {
			feedback, ok := tick.Message(angleID(i))
			if !ok {
				continue // With no angle there is no command, and that motor stands still for a cycle.
			}
			angles[i] = valueOf(feedback)
			if math.Abs(target-angles[i]) < tolerance {
				arrived++
			}
			if err := answer(n, &tick, speedID(i), gain*(target-angles[i])); err != nil {
				return err
			}
		}
		if arrived == motors {
			fmt.Fprintf(out, "wanted %4.0f, reached %6.1f in %d ticks\n", poses[0], angles, cycles)
			poses, cycles = poses[1:], 0
		}
	}
	return nil
}

// turn simulates a motor. At each tick it samples its angle, and takes on the speed that came with the tick.
func turn(ctx context.Context, n *node.Node, motor int) error {
	var tick node.Tick
	var angle, speed float64
	for {
		if err := n.NextTick(ctx, &tick); err != nil {
			return err
		}
		angle, speed = angle+speed*period.Seconds(), 0
		if command, ok := tick.Message(speedID(motor)); ok {
			speed = valueOf(command)
		}
		if err := answer(n, &tick, angleID(motor), angle); err != nil {
			return err
		}
	}
}

// answer sends a value in the tick's cycle. If it is too late for that, the receiver finds it missing.
func answer(n *node.Node, tick *node.Tick, id wire.ID, value float64) error {
	f := wire.Frame{ID: id, Length: 4}
	binary.LittleEndian.PutUint32(f.Data[:], math.Float32bits(float32(value)))
	if err := n.Answer(tick, f); !errors.Is(err, node.ErrLate) {
		return err
	}
	return nil
}

func valueOf(m node.Message) float64 {
	f := m.Wire()
	return float64(math.Float32frombits(binary.LittleEndian.Uint32(f.Data[:])))
}
