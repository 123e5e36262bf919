package socketcan

import (
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

func kinds(events *poll.Events) (all []bus.Kind) {
	for e, ok := events.Pop(); ok; e, ok = events.Pop() {
		all = append(all, e.Kind)
	}
	return all
}

func errorFrame(class uint32, data ...byte) message {
	raw := rawFrame{4: 8}
	binary.NativeEndian.PutUint32(raw[:], 0x20000000|class)
	copy(raw[8:], data)
	return message{raw: &raw}
}

// The numbers are those of linux/can/error.h.
func TestErrorFrames(t *testing.T) {
	for name, c := range map[string]struct {
		m    message
		want []bus.Kind
	}{
		"lost arbitration":           {errorFrame(0x002, 5), []bus.Kind{bus.LostArbitration}},
		"no acknowledgement":         {errorFrame(0x0A8), []bus.Kind{bus.NoAck}},
		"ACK slot":                   {errorFrame(0x088, 0, 0, 0x80, 0x19), []bus.Kind{bus.NoAck}},
		"stuff error":                {errorFrame(0x088, 0, 0, 0x04), []bus.Kind{bus.BusError}},
		"overrun, passive":           {errorFrame(0x004, 0, 0x21), []bus.Kind{bus.ControllerOverrun, bus.ErrorPassive}},
		"warning only":               {errorFrame(0x204, 0, 0x08), nil},
		"recovery":                   {errorFrame(0x008, 0, 0, 0x40), []bus.Kind{bus.ErrorActive}},
		"recovery of the controller": {errorFrame(0x204, 0, 0x40), []bus.Kind{bus.ErrorActive}},
		"recovery and a form error":  {errorFrame(0x088, 0, 0, 0x42), []bus.Kind{bus.BusError, bus.ErrorActive}},
		"bus-off":                    {errorFrame(0x040), []bus.Kind{bus.BusOff}},
		"restarted":                  {errorFrame(0x100), []bus.Kind{bus.Restarted}},
	} {
		var events poll.Events
		new(socket).handle(c.m, &events)
		require.Equal(t, c.want, kinds(&events), name)
	}
}

func TestBusOffDiscardsAndRestartResumes(t *testing.T) {
	var s socket
	var events poll.Events
	s.window.add(wire.Frame{ID: 1}, 0)
	s.handle(errorFrame(0x040), &events)
	require.Equal(t, []bus.Kind{bus.BusOff, bus.Discarded}, kinds(&events))
	s.window.add(wire.Frame{ID: 2}, 0)
	require.True(t, s.window.full())
	s.handle(errorFrame(0x100), &events)
	require.Equal(t, []bus.Kind{bus.Restarted, bus.Discarded}, kinds(&events))
	s.window.add(wire.Frame{ID: 3}, 0)
	require.False(t, s.window.full())
}

func TestLongDLCMeansEightBytes(t *testing.T) {
	raw := rawFrame{4: 15, 15: 0xAA}
	require.Equal(t, wire.Frame{Length: 8, Data: [wire.MaxFDSize]byte{7: 0xAA}}, raw.frame(false))
}
