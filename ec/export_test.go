package ec

import "time"

// Clock returns the clock of the server in a place.
func (m *Master) Clock(place int) time.Duration { return m.sched.State(place).Clock }
