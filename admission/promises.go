package admission

import (
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"time"

	"github.com/servercan/servercan/network"
)

// A network's digest says what master and nodes must agree on. Two masters must agree on more, or
// one would not keep the other's promises. So a roster also carries the checksums below, in which
// 0 stands for a master of a release that had none. Their texts may therefore never change.

// termsDigest returns a checksum of all that a bound depends on.
func termsDigest(n *network.Network) uint32 {
	h, c := crc32.NewIEEE(), &n.Cycle
	writeHost := func(w io.Writer, host network.Host) {
		fmt.Fprintf(w, "%d %d %d %d\n", host.Latency, host.Gap, host.Stall.Length, host.Stall.Interval)
	}
	fmt.Fprintf(h, "%d %s %g %d %d\n", n.Digest(), n.Policy, n.Drift, n.Errors.Interval, n.Errors.Burst)
	fmt.Fprintf(h, "%d %s %d %d %t\n", c.Length, c.Mode, c.MinLength, c.Turnaround, c.SkipStop)
	writeHost(h, n.Master)
	fmt.Fprintln(h, n.MasterOnNodes, n.Avoid)
	for i, node := range n.Nodes {
		fmt.Fprintf(h, "%d %s %d %t ", n.Guard(i), node.Controller, node.ControlPeriod, node.Master)
		writeHost(h, node.Host())
	}
	for _, s := range n.Servers {
		fmt.Fprintf(h, "%d %d %d %t %d\n", s.Deadline, s.Burst, s.Jitter, s.HasPhase, s.Phase)
		for _, r := range s.Replies {
			fmt.Fprintf(h, "%d\n", r.Within)
		}
	}
	for _, l := range n.Legacy {
		fmt.Fprintf(h, "%d %d %d %d %d %d %d %d\n", l.ID, l.Open, l.Flags(), l.Size, l.Period, l.Burst, l.Jitter, l.Deadline)
	}
	return max(h.Sum32(), 1)
}

// limitDigest returns a checksum of what a server's node holds it to, beyond what its fingerprint has.
func limitDigest(n *network.Network, s *network.Server) uint32 {
	if !s.Kind.Limited() {
		return 0
	}
	return max(crc32.ChecksumIEEE(fmt.Appendf(nil, "%d %d %g", s.Burst, s.Jitter, n.Drift)), 1)
}

// Announcement returns the roster that a master of this plan tells the bus, or nil. On a bus that was
// never reloaded that is a [Roster.First], if the bounds allow for the master's words.
func (p *Plan) Announcement() *Roster {
	if r := p.Roster(); r != nil || !p.TakesRequests() {
		return r
	}
	return p.firstRoster()
}

// First reports whether the bus has never been reloaded. Such a roster gives nobody a new place. It
// tells a standby what the leader has promised, and lets it succeed the leader with another file.
func (r *Roster) First() bool { return r != nil && r.first }

// Describes reports whether a plan is of the file in force, in all that a bound depends on.
func (r *Roster) Describes(p *Plan) bool {
	file := p.Afresh()
	return r != nil && file.Valid() && r.current == file.digest && (r.terms == 0 || r.terms == termsDigest(file.Network))
}

// Bound returns the bound that the master has promised a server of a plan, to the next microsecond.
// If the roster does not say, that is the plan's own.
func (r *Roster) Bound(p *Plan, server int) time.Duration {
	own := p.Servers[server].Bound
	if r == nil || r.terms == 0 || r.BusDigest() != p.digest {
		return own
	}
	for _, s := range r.seats {
		if s.place == p.BusPlace(server) && (s.micros != ceilMicros(own) || !r.Describes(p)) {
			return time.Duration(s.micros) * time.Microsecond
		}
	}
	return own
}

func ceilMicros(d time.Duration) int64 { return (d + time.Microsecond - 1).Microseconds() }

// Concerns reports whether the bus has had anything of a file: one of its servers, or one of its
// nodes and one of its identifiers. If not, the roster is another network's.
func (r *Roster) Concerns(p *Plan) bool {
	n := p.Afresh().Network
	known := func(at int) bool { return at >= 0 }
	return slices.ContainsFunc(r.seatsOf(n), known) ||
		slices.ContainsFunc(r.membersOf(n), known) && slices.ContainsFunc(usesOf(n), func(u use) bool { return r.hasHad(u.ids.ID) })
}
