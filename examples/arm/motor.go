package main

import (
	"encoding/binary"
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

const motors = 6

func commandID(motor int) wire.ID { return wire.ID(0x001 + motor) }
func replyID(motor int) wire.ID   { return wire.ID(0x011 + motor) }

// motor simulates a stock motor, which knows nothing of servercan. At each command it goes
// half the way to that angle, and replies with where it is.
type motor struct {
	dead atomic.Bool
}

// serve runs until the bus is closed.
func (m *motor) serve(b bus.Bus, index int) error {
	for angle := 0.0; ; {
		e, err := b.Receive(bus.Now() + time.Hour)
		if f := e.Wire(); err == nil && e.Kind == bus.Received && f.ID == commandID(index) && !m.dead.Load() {
			angle += (angleOf(f) - angle) / 2
			err = bus.Send(b, new(frameOf(replyID(index), angle)))
		}
		if errors.Is(err, bus.ErrClosed) {
			return nil
		} else if err != nil && !errors.Is(err, bus.ErrBusy) {
			return err
		}
	}
}

func frameOf(id wire.ID, angle float64) wire.Frame {
	f := wire.Frame{ID: id, Length: 4}
	binary.LittleEndian.PutUint32(f.Data[:], math.Float32bits(float32(angle)))
	return f
}

func angleOf(f wire.Frame) float64 {
	return float64(math.Float32frombits(binary.LittleEndian.Uint32(f.Data[:])))
}
