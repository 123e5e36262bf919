package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Report is the result of an audit. The package comment describes its fields.
type Report struct {
	// Passed is set if there are no Faults.
	Passed bool     `json:"passed"`
	Faults []string `json:"faults"`

	Cycles       int64 `json:"cycles"`
	MissedCycles int64 `json:"missed_cycles"`
	Claims       int64 `json:"claims"`

	// The measured lengths are nil if the timestamps cannot tell them.
	Cycle      float64  `json:"cycle_us"`
	CycleLimit float64  `json:"cycle_limit_us"`
	Shortest   *float64 `json:"shortest_cycle_us"`
	Mean       *float64 `json:"mean_cycle_us"`
	Longest    *float64 `json:"longest_cycle_us"`
	LongCycles int64    `json:"long_cycles"`

	// These count the grants of the file's servers. Used includes Late.
	Grants int64 `json:"grants"`
	Used   int64 `json:"grants_used"`
	Late   int64 `json:"late"`

	// These count frames. Ungranted includes Unknown.
	Ungranted      int64 `json:"ungranted"`
	Unknown        int64 `json:"unknown"`
	Unjudged       int64 `json:"unjudged"`
	Doubled        int64 `json:"doubled"`
	Malformed      int64 `json:"malformed"`
	Foreign        int64 `json:"foreign"`
	LegacyFrames   int64 `json:"legacy_frames"`
	ControlFrames  int64 `json:"control_frames"`
	ReservedFrames int64 `json:"reserved_frames"`

	// Express counts the messages of express servers, which includes TooFast.
	Express int64 `json:"express"`
	TooFast int64 `json:"too_fast"`

	// Replies counts those that a message has called for. Late ones came after their cycle, or unasked.
	Replies        int64 `json:"replies"`
	MissingReplies int64 `json:"missing_replies"`
	LateReplies    int64 `json:"late_replies"`

	// Decoded includes the replies.
	Decoded     int64 `json:"decoded"`
	Undecodable int64 `json:"undecodable"`
	Incomplete  int64 `json:"incomplete"`

	Servers []Server `json:"servers"`

	// Broken lists the assumptions that the bus has broken, in the words of a live master's status.
	Broken []string `json:"broken_assumptions"`

	// Findings are the first faulty frames.
	Findings []Finding `json:"findings"`

	// skips is set if the master leaves out cycles whose time has passed.
	skips bool

	noMaster, hasReplies bool
}

// Server is one server's part of a [Report].
type Server struct {
	Name        string `json:"name"`
	Grants      int64  `json:"grants"`
	Used        int64  `json:"grants_used"`
	Late        int64  `json:"late"`
	Ungranted   int64  `json:"ungranted"`
	TooFast     int64  `json:"too_fast"`
	Decoded     int64  `json:"decoded"`
	Undecodable int64  `json:"undecodable"`
	Incomplete  int64  `json:"incomplete"`

	Replies        int64 `json:"replies"`
	MissingReplies int64 `json:"missing_replies"`
	LateReplies    int64 `json:"late_replies"`
	asks           bool

	// Last is its last decoded message, as ID#HEX.
	Last string `json:"last_message,omitempty"`
	last wire.Frame
}

// Finding is a faulty frame.
type Finding struct {
	Line    int    `json:"line"`
	Frame   string `json:"frame"`
	Problem string `json:"problem"`
}

func (r *Report) complete(plan *admission.Plan, l lengths, timed bool) {
	for i := range r.Servers {
		s := &r.Servers[i]
		r.Grants, r.Used, r.Late, r.TooFast = r.Grants+s.Grants, r.Used+s.Used, r.Late+s.Late, r.TooFast+s.TooFast
		r.Decoded, r.Undecodable, r.Incomplete = r.Decoded+s.Decoded, r.Undecodable+s.Undecodable, r.Incomplete+s.Incomplete
		r.Replies, r.MissingReplies, r.LateReplies = r.Replies+s.Replies, r.MissingReplies+s.MissingReplies, r.LateReplies+s.LateReplies
		if s.Decoded > 0 {
			s.Last = s.last.String()
		}
	}
	if !r.noMaster {
		r.Cycle, r.CycleLimit = units.Micros(plan.Cycle), units.Micros(limit(plan))
	}
	if timed && l.count > 0 {
		r.Shortest, r.Longest, r.LongCycles = new(units.Micros(l.shortest)), new(units.Micros(l.longest)), l.over
		r.Mean = new(units.Micros(l.sum / time.Duration(l.count)))
	}
	slices.SortStableFunc(r.Findings, func(a, b Finding) int { return cmp.Compare(a.Line, b.Line) })
	r.Findings, r.skips = r.Findings[:min(len(r.Findings), maxFindings)], len(plan.Standing) > 0
	r.Faults = counts(
		counted{r.Foreign, "frame", "from a master with another network file"},
		counted{r.Ungranted, "frame", "without a grant"},
		counted{r.TooFast, "express message", "too fast"},
		counted{r.Undecodable, "frame", "not decodable"},
		counted{r.Malformed, "frame", "malformed under the master's identifiers"})
	if !r.ofNetwork() {
		r.Faults = []string{fmt.Sprintf("no trigger on %s or %s, so this is no capture of that network",
			units.ID(plan.Network.Cycle.TriggerID), units.ID(plan.Network.Cycle.StandbyID))}
		if r.noMaster {
			r.Faults[0] = "no frame of a server or a legacy message, so this is no capture of that network"
		}
		r.Findings = r.Findings[:0]
	}
	r.Passed = len(r.Faults) == 0
}

// ofNetwork reports whether the capture shows the network at all. Express servers need no master.
func (r *Report) ofNetwork() bool {
	return r.Cycles > 0 || r.Express > 0 || r.noMaster && r.LegacyFrames > 0
}

// HasReplies reports whether the network has any.
func (r *Report) HasReplies() bool { return r.hasReplies }

type counted struct {
	n          int64
	noun, rest string
}

// counts puts into words those that are not 0.
func counts(all ...counted) []string {
	phrases := []string{}
	for _, c := range all {
		if c.n > 0 {
			phrases = append(phrases, strings.TrimSpace(units.Count(c.n, c.noun)+" "+c.rest))
		}
	}
	return phrases
}

// Text prints the servers, the totals, the findings and the verdict.
func (r *Report) Text() string {
	var out strings.Builder
	if r.ofNetwork() {
		t := table.New("server", ">grants", ">used", ">late", ">no grant", ">decoded", ">undecodable", "last message")
		for _, s := range r.Servers {
			t.Add(s.Name, fmt.Sprint(s.Grants), fmt.Sprint(s.Used), fmt.Sprint(s.Late), fmt.Sprint(s.Ungranted),
				fmt.Sprint(s.Decoded), fmt.Sprint(s.Undecodable), s.Last)
		}
		out.WriteString(t.String() + "\n")
	}
	if r.ofNetwork() && r.hasReplies {
		t := table.New("server", ">replies", ">missing", ">late")
		for _, s := range r.Servers {
			if s.asks {
				t.Add(s.Name, fmt.Sprint(s.Replies), fmt.Sprint(s.MissingReplies), fmt.Sprint(s.LateReplies))
			}
		}
		out.WriteString(t.String() + "\n")
	}
	return out.String() + r.Totals()
}

// Totals is [Report.Text] without the servers.
func (r *Report) Totals() string {
	var out strings.Builder
	if r.ofNetwork() {
		r.writeTotals(&out)
	}
	for _, f := range r.Findings {
		fmt.Fprintf(&out, "line %d: %s %s\n", f.Line, f.Frame, f.Problem)
	}
	for _, broken := range r.Broken {
		out.WriteString("broken    " + broken + "\n")
	}
	return out.String() + r.Verdict() + "\n"
}

// flaws are what the bounds do not allow for, though it fails no audit.
func (r *Report) flaws() []string {
	late := r.Late
	if r.Mean != nil && len(r.Broken) == 0 {
		late = 0 // Declared stalls account for them.
	}
	flaws := counts(counted{late, "late message", ""}, counted{r.LongCycles, "long cycle", ""}, counted{int64(len(r.Broken)), "broken assumption", ""})
	if r.LateReplies > 0 {
		flaws = append(flaws, replies(r.LateReplies, "late"))
	}
	return flaws
}

func replies(n int64, adjective string) string {
	if n == 1 {
		return "1 " + adjective + " reply"
	}
	return fmt.Sprintf("%d %s replies", n, adjective)
}

// Flawless reports whether the verdict is a pass with nothing to add.
func (r *Report) Flawless() bool { return r.Passed && len(r.flaws()) == 0 && r.MissingReplies == 0 }

// Verdict is the last line of [Report.Text].
func (r *Report) Verdict() string {
	if !r.Passed {
		return "audit FAILED: " + strings.Join(r.Faults, ", ")
	}
	text := "audit passed"
	if r.MissingReplies > 0 {
		text += " with " + replies(r.MissingReplies, "missing")
	}
	if flaws := r.flaws(); len(flaws) > 0 {
		text += ", but the bounds do not allow for its " + strings.Join(flaws, " and ")
	}
	return text
}

func (r *Report) writeCycles(out *strings.Builder) {
	fmt.Fprintf(out, "cycles    %d", r.Cycles)
	if r.MissedCycles > 0 && r.skips {
		fmt.Fprintf(out, ", and %d that the master skipped or whose trigger the capture lacks", r.MissedCycles)
	} else if r.MissedCycles > 0 {
		fmt.Fprintf(out, ", and %d whose trigger the capture lacks", r.MissedCycles)
	}
	fmt.Fprintf(out, "\ncomputed  %.3f ms a cycle, and at most %.3f ms from trigger to trigger\n", r.Cycle/1000, r.CycleLimit/1000)
	if r.Mean == nil {
		out.WriteString("measured  unknown: the timestamps cannot tell\n")
	} else {
		fmt.Fprintf(out, "measured  %.3f to %.3f ms, mean %.3f ms; %d too long\n", *r.Shortest/1000, *r.Longest/1000, *r.Mean/1000, r.LongCycles)
	}
	fmt.Fprintf(out, "grants    %d, of which %d used, %d of them late; %s without a grant\n", r.Grants, r.Used, r.Late, units.Count(r.Ungranted, "frame"))
}

func (r *Report) writeTotals(out *strings.Builder) {
	if r.noMaster {
		out.WriteString("cycles    none: the bus has no master\n")
	} else {
		r.writeCycles(out)
	}
	if r.hasReplies {
		fmt.Fprintf(out, "replies   %d, %d missing, %d late or unasked\n", r.Replies, r.MissingReplies, r.LateReplies)
	}
	fmt.Fprintf(out, "payloads  %d decoded, %d undecodable, %d incomplete\n", r.Decoded, r.Undecodable, r.Incomplete)
	others := counts(
		counted{r.Claims, "claim", ""},
		counted{r.Express, "express message", ""},
		counted{r.LegacyFrames, "legacy frame", ""},
		counted{r.ControlFrames, "control frame", ""},
		counted{r.ReservedFrames, "frame", "of run-time reservations"},
		counted{r.Doubled, "doubled frame", ""},
		counted{r.Unjudged, "frame", "not judged for lack of their trigger"})
	if len(others) > 0 {
		out.WriteString("also      " + strings.Join(others, ", ") + "\n")
	}
}
