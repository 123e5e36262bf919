package campaign

import "time"

// Leaseless returns a case with no reservations, which a C master can lead, and how long to run it.
// Hostile traffic, faults and control loops take turns by the seed. A loop that no period admits has no Plan.
func Leaseless(seed uint64, cycles int) (c Case, duration time.Duration, err error) {
	if seed%5 == 4 {
		c = loopCase(2*seed+1, true)
		if c.Plan != nil {
			duration = time.Duration(cycles) * c.Plan.Network.Servers[0].Period
		}
		return c, duration, nil
	}
	faulty := seed%5 >= 2
	s := shape{maxServers: 160, outside: true, hostile: true, leaseless: true}
	if faulty {
		s = shape{maxServers: 24, ideal: seed%4 == 0, leaseless: true}
	}
	d, c, err := generate(seed, s, func(d *draft) float64 { return d.between(0.2, 0.999) })
	if err != nil {
		return c, 0, err
	}
	duration = time.Duration(cycles) * c.Plan.Cycle
	if faulty {
		c, err = plan(seed, c.Text+d.faults(duration*3/4))
	}
	return c, duration, err
}
