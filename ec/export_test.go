package ec

import "time"

// Clock returns the clock of the server in a place.
func (m *Master) Clock(place int) time.Duration { return m.sched.State(place).Clock }

// NeverCatchUp keeps a reload from finding its moment, as a busy bus can.
func (m *Master) NeverCatchUp() { m.sched.Toward([]time.Duration{-time.Hour}) }
