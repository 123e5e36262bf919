package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const (
	// tolerance is how near its target, in degrees, a motor has arrived.
	tolerance = 0.5

	// patience is how many replies in a row a motor may leave out before it counts as dead.
	patience = 10

	updateID wire.ID = 0x600
)

// arm is what the computer knows of the motors.
type arm struct {
	node   *node.Node
	out    io.Writer
	angles [motors]float64

	// silent counts the ticks at which only other motors have replied, since each one's last reply.
	silent [motors]int
}

// move takes the motors that live to a pose.
func (a *arm) move(ctx context.Context, pose [motors]float64) error {
	var tick node.Tick
	for arrived := false; !arrived; {
		if err := a.node.NextTick(ctx, &tick); err != nil {
			return err
		}
		arrived = true
		for i, target := range pose {
			a.listen(&tick, i)
			arrived = arrived && (a.silent[i] >= patience || math.Abs(target-a.angles[i]) < tolerance)
			if err := a.node.Answer(&tick, frameOf(commandID(i), target)); err != nil && !errors.Is(err, node.ErrLate) {
				return err
			}
		}
	}
	fmt.Fprintf(a.out, "wanted %3.0f, reached %3.0f\n", pose, a.angles)
	return nil
}

// listen takes a motor's reply to the last tick's command. A tick with no reply at all is this computer's fault.
func (a *arm) listen(tick *node.Tick, motor int) {
	if reply, ok := tick.Message(replyID(motor)); ok {
		a.angles[motor], a.silent[motor] = angleOf(reply.Wire()), 0
	} else if len(tick.Messages) > 0 {
		a.silent[motor]++
		if a.silent[motor] == patience {
			fmt.Fprintf(a.out, "motor%d does not reply; the others go on\n", motor+1)
		}
	}
}

// update sends an image as fast as the bus has room for it.
func update(ctx context.Context, n *node.Node, image []byte) error {
	for len(image) > 0 {
		f := wire.Frame{ID: updateID}
		f.Length = uint8(copy(f.Data[:8], image))
		if err := n.SendWireWait(ctx, f); err != nil {
			return err
		}
		image = image[f.Length:]
	}
	return nil
}
