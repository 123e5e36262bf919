package campaign

import (
	"maps"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// Tally is what a campaign has found so far.
type Tally struct {
	Cases int

	// Messages counts the delivered ones to which a bound applied, and Requests those of applications.
	Messages, Requests, OverBound uint64
	Joins, Leaves, Denials        uint64
	Strikes, Takeovers            uint64
	Reloads, Refused              uint64

	// Closest is the largest response relative to its bound. ClosestRequest is the same end to end,
	// and ClosestJitter for the jitter of sync servers.
	Closest, ClosestRequest, ClosestJitter float64

	// ClosestStalling is Closest for the polled servers whose node's stall is more than a quarter of their period.
	ClosestStalling float64

	// Stalls counts the declared stalls that the hosts had.
	Stalls uint64

	// Drawn counts the cases with each pair of features. A feature is also paired with itself.
	Drawn map[[2]string]int

	// Excused counts, by its reason, each time that a check let something pass or was not made.
	Excused map[string]int

	// Recovery is the longest time that something took after the last fault, relative to its unit or limit.
	Recovery float64

	Failures []Failure
}

// Failure is a case that broke a promise.
type Failure struct {
	Case
	Duration time.Duration
	Reason   string
}

// Add adds another tally to this one.
func (t *Tally) Add(o Tally) {
	t.Cases += o.Cases
	t.Messages, t.Requests, t.OverBound = t.Messages+o.Messages, t.Requests+o.Requests, t.OverBound+o.OverBound
	t.Joins, t.Leaves, t.Denials = t.Joins+o.Joins, t.Leaves+o.Leaves, t.Denials+o.Denials
	t.Strikes, t.Takeovers = t.Strikes+o.Strikes, t.Takeovers+o.Takeovers
	t.Reloads, t.Refused = t.Reloads+o.Reloads, t.Refused+o.Refused
	t.ClosestStalling = max(t.ClosestStalling, o.ClosestStalling)
	t.Closest, t.ClosestRequest, t.ClosestJitter = max(t.Closest, o.Closest), max(t.ClosestRequest, o.ClosestRequest), max(t.ClosestJitter, o.ClosestJitter)
	t.Stalls, t.Recovery = t.Stalls+o.Stalls, max(t.Recovery, o.Recovery)
	t.Drawn, t.Excused = addCounts(t.Drawn, o.Drawn), addCounts(t.Excused, o.Excused)
	t.Failures = append(t.Failures, o.Failures...)
}

func addCounts[K comparable](sum, more map[K]int) map[K]int {
	if sum == nil {
		sum = map[K]int{}
	}
	for key, count := range more {
		sum[key] += count
	}
	return sum
}

func (t *Tally) excuse(reason string) { t.Excused = addCounts(t.Excused, map[string]int{reason: 1}) }

// Features lists those that any case has had.
func (t *Tally) Features() (names []string) {
	for pair := range maps.Keys(t.Drawn) {
		if pair[0] == pair[1] {
			names = append(names, pair[0])
		}
	}
	slices.Sort(names)
	return names
}

// features returns the pairs of features that a case has.
func features(p *admission.Plan) map[[2]string]int {
	n := p.Network
	anyNode := func(has func(network.Node) bool) bool { return slices.ContainsFunc(n.Nodes, has) }
	all := map[string]bool{
		"gaps": n.LongestGap() > 0, "master stalls": n.Master.Stall.Length > 0, "drift": n.Drift > 0,
		"node stalls":         anyNode(func(node network.Node) bool { return node.Stall.Length > 0 }),
		"priority with a gap": anyNode(func(node network.Node) bool { return node.Controller == network.Priority && node.Gap > 0 }),
		"express":             n.Has(network.Express), "sync": n.Has(network.Sync), "background": n.Has(network.Background),
		"deadlines":     slices.ContainsFunc(n.Servers, func(s network.Server) bool { return s.Deadline > 0 }),
		"legacy ranges": slices.ContainsFunc(n.Legacy, func(l network.Legacy) bool { return l.Open != 0 }),
		"legacy":        len(n.Legacy) > 0, "errors": n.Errors.Interval > 0, "standby": n.Standby,
		"doubled triggers": slices.ContainsFunc(n.Faults, func(f network.Fault) bool { return f.Kind == network.Double }),
		"replies":          n.HasReplies(), "a master on a node": anyNode(func(node network.Node) bool { return node.Master }),
		"CAN FD": n.DataBitrate > 0, "masks": n.HasRanges(), "shared identifiers": n.HasShared(),
	}
	pairs := map[[2]string]int{}
	for a := range all {
		for b := range all {
			if a <= b && all[a] && all[b] {
				pairs[[2]string{a, b}] = 1
			}
		}
	}
	return pairs
}
