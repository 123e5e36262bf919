package ec

import (
	"cmp"
	"slices"
	"time"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Findings is what a machine has measured of the hosts and of the bus, and where that was not what
// the bounds assume.
type Findings struct {
	// Totals has one entry for each host and cause, in the order in which they first occurred.
	// Recent holds the latest breaches, with those in quick succession joined.
	Totals, Recent []Breach

	// Own is the record of the machine's host. A master measures it while it leads.
	Own HostRecord

	// Nodes is set by a master, in the order of the file.
	Nodes []NodeRecord
}

// Breach is one or more cases of a broken assumption.
type Breach struct {
	Cause Cause

	// Host is the index of a node, [MasterHost] or [NoHost]. ID is the latest identifier
	// concerned, for the causes that name one.
	Host int
	ID   wire.ID

	// First is when the first case began, and Last when the last one ended.
	First, Last time.Duration

	// Count takes cases that overlap for one. Worst is the longest of them.
	Count uint64
	Worst time.Duration
}

// The values of [Breach.Host] that are no node.
const (
	MasterHost = -1
	NoHost     = -2
)

// Cause says which assumption was broken.
type Cause string

// The causes of a [Breach].
const (
	SlowAnswer     Cause = "latency"        // a host with no stall took longer than the cycle allows it
	LongStall      Cause = "stall_length"   // a stall was longer than declared
	FrequentStalls Cause = "stall_interval" // a stall came too soon after the last
	WideGap        Cause = "gap"            // STOP passed between two frames of a node
	LostFrames     Cause = "lost_frames"    // a host lost frames that it should have received
	OutOfOrder     Cause = "out_of_order"   // a host read frames in another order than the bus carried them, at a cost
	NoGrant        Cause = "ungranted"      // a node sent ID without a grant
	ExpressRate    Cause = "express_rate"   // the express server of ID sent more than it reserved
	LegacyRate     Cause = "legacy_rate"    // the legacy message ID came more often than declared, or longer
	LateReply      Cause = "late_reply"     // the reply ID came after its cycle, or unasked
	UnknownFrame   Cause = "unknown_frame"  // ID is not in the network file
	BusErrors      Cause = "errors"         // there were more errors than declared
	Slipped        Cause = "slip"           // the schedule fell behind, and the time was written off
	Outage         Cause = "outage"         // no master led the bus
)

// HoldUp is the time that a host took for one answer, from the instant At which it was due.
type HoldUp struct{ At, Length time.Duration }

func (h HoldUp) end() time.Duration { return h.At + h.Length }

// HostRecord is what was measured of one host.
type HostRecord struct {
	// Answers counts those that were timed here. Longest holds every one that took longer than
	// Floor, longest first.
	Answers uint64
	Longest []HoldUp
	Floor   time.Duration

	// Gaps holds the pauses between its frames, where one directly followed another.
	Gaps Latency
}

// keptHoldUps limits [HostRecord.Longest]. If more answers than that in a run counted as stalls,
// some would be so close together that no stall interval fits.
const keptHoldUps = 96

// add takes an answer, and reports whether it is among the longest.
func (r *HostRecord) add(h HoldUp) bool {
	r.Answers++
	if h.Length <= r.Floor {
		return false
	}
	if r.Longest == nil {
		r.Longest = make([]HoldUp, 0, keptHoldUps+1)
	}
	at, _ := slices.BinarySearchFunc(r.Longest, h, func(a, b HoldUp) int { return cmp.Compare(b.Length, a.Length) })
	r.Longest = slices.Insert(r.Longest, at, h)
	if len(r.Longest) > keptHoldUps {
		r.raise(r.Longest[keptHoldUps].Length)
	}
	return true
}

func (r *HostRecord) raise(floor time.Duration) {
	r.Floor = max(r.Floor, floor)
	r.Longest = slices.DeleteFunc(r.Longest, func(h HoldUp) bool { return h.Length <= r.Floor })
}

func (r HostRecord) clone() HostRecord {
	r.Longest = slices.Clone(r.Longest)
	return r
}

// breaches keeps the breaches in bounded space.
type breaches struct {
	totals, recent []Breach
	observer       observer

	// tellsAll is set if the observer hears of each breach, and not only of the first of a succession.
	tellsAll bool
}

func (l *breaches) add(cause Cause, host int, id wire.ID, h HoldUp) {
	const (
		keptRecent = 256
		lookedAt   = 64
		succession = 20 * time.Millisecond
	)
	b := Breach{cause, host, id, h.At, h.end(), 1, h.Length}
	latest := l.recent[max(0, len(l.recent)-lookedAt):]
	if slices.ContainsFunc(latest, func(r Breach) bool { return b.sameAs(r) && b.First < r.Last && r.First < b.Last }) {
		b.Count = 0 // The bus and the node's report have shown the same.
	}
	if i := slices.IndexFunc(l.totals, b.sameAs); i >= 0 {
		l.totals[i].join(b)
	} else {
		l.totals = append(l.totals, b)
	}
	near := func(r Breach) bool {
		return b.sameAs(r) && b.First <= r.Last+succession && r.First <= b.Last+succession
	}
	i := slices.IndexFunc(latest, near)
	if i >= 0 {
		latest[i].join(b)
	} else {
		l.recent = append(slices.Delete(l.recent, 0, len(l.recent)/keptRecent), b)
	}
	if i < 0 || l.tellsAll {
		l.observer.tell(Event{Kind: Broken, Node: max(host, 0), Breach: b})
	}
}

func (b Breach) sameAs(other Breach) bool { return b.Cause == other.Cause && b.Host == other.Host }

func (b *Breach) join(next Breach) {
	b.Count += next.Count
	b.ID, b.First, b.Last, b.Worst = next.ID, min(b.First, next.First), max(b.Last, next.Last), max(b.Worst, next.Worst)
}

func (l *breaches) findings(own HostRecord) Findings {
	return Findings{Totals: slices.Clone(l.totals), Recent: slices.Clone(l.recent), Own: own.clone()}
}

// stalls decides whether the stalls that a host declares can account for its slow answers. A stall
// shows only where it delays an answer, so its beginning is known only within limits, and the host
// has the benefit of that doubt.
type stalls struct {
	network.Pause

	// blur is how far from a stall its evidence may lie.
	blur time.Duration

	// The last stall, if there was one, began between from and to.
	from, to time.Duration
	seen     bool
}

// byLength returns what an answer breaks by its length alone, or "". limit is the most that it may
// take outside a stall.
func (s *stalls) byLength(h HoldUp, limit time.Duration) Cause {
	switch {
	case h.Length <= limit+s.Length:
		return ""
	case s.Length == 0:
		return SlowAnswer
	}
	return LongStall
}

// judge takes the answers in their order, and returns what this one breaks, or "". It also spent
// the time waited on other things than its host, at any point.
func (s *stalls) judge(h HoldUp, limit, waited time.Duration) Cause {
	if h.Length <= limit {
		return ""
	}
	cause := s.byLength(h, limit)
	from, to := h.end()-limit-s.Length-s.blur, h.At+limit+waited
	switch {
	case cause != "":
		from, to = h.At, h.end()
	case !s.seen:
	case from <= s.to:
		from, to = max(from, s.from), s.to
	case s.from+s.Interval <= to:
		from = max(from, s.from+s.Interval)
	default:
		cause = FrequentStalls
	}
	s.from, s.to, s.seen = from, to, true
	return cause
}
