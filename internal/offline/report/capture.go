package report

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/ring"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/audit"
)

// The timeline of a capture holds its first frames, and those around its first incidents.
const (
	firstFrames                  = 20_000
	mostIncidents, mostOfOneSort = 12, 3
	framesBefore, framesAfter    = 300, 300
)

const longCycle = "Long cycle"

// Capture keeps what the page needs of an audited capture, in memory that does not grow with its length.
type Capture struct {
	plan *admission.Plan

	count  uint64
	end    time.Duration
	first  []*audit.Frame
	recent ring.Ring[*audit.Frame]

	// passedOver is set if an incident has found no room.
	incidents  []incident
	sorts      map[string]int
	passedOver bool

	// suspects are the frames since the last trigger that had no grant.
	suspects []*audit.Frame

	cycleLengths histogram
	cycles       uint64

	busTime map[string]time.Duration
}

// incident is a frame at which something went wrong, among its neighbours.
type incident struct {
	*audit.Frame
	frames []*audit.Frame
	wanted int
}

// NewCapture returns an empty capture of a network.
func NewCapture(plan *admission.Plan) *Capture {
	return &Capture{plan: plan, sorts: map[string]int{}, cycleLengths: newHistogram(plan.LongestCycle), busTime: map[string]time.Duration{}}
}

// Add takes the next frame. It is an [audit.Auditor.OnFrame].
func (c *Capture) Add(frame audit.Frame) {
	f := &frame
	c.count, c.end = c.count+1, f.End
	c.busTime[busClass(f)] += c.plan.Network.FrameTime(&f.Wire)
	c.followCycles(f)
	if len(c.first) < firstFrames {
		c.first = append(c.first, f)
	}
	if c.recent.Len() > framesBefore {
		c.recent.Pop()
	}
	c.recent.Push(f)
	sort, shown := trouble(f), false
	for i := range c.incidents {
		if in := &c.incidents[i]; in.wanted > 0 {
			in.frames, in.wanted, shown = append(in.frames, f), in.wanted-1, shown || trouble(in.Frame) == sort
		}
	}
	switch {
	case sort == "" || shown:
	case len(c.incidents) == mostIncidents || c.sorts[sort] == mostOfOneSort:
		c.passedOver = true
	default:
		c.sorts[sort]++
		c.incidents = append(c.incidents, incident{f, kept(&c.recent, func(*audit.Frame) bool { return true }), framesAfter})
	}
}

func (c *Capture) followCycles(f *audit.Frame) {
	const mostSuspects = 1024 // as in the audit
	if f.Role == audit.Ungranted {
		if len(c.suspects) == mostSuspects {
			c.suspects = c.suspects[:0]
		}
		c.suspects = append(c.suspects, f)
	}
	if f.Opens == nil {
		return
	}
	if f.Opens.Missed > 0 {
		for _, suspect := range c.suspects {
			suspect.Role = audit.Unjudged
		}
	} else if f.Opens.After > 0 {
		c.cycleLengths.add(f.Opens.After)
		c.cycles++
	}
	c.suspects = c.suspects[:0]
}

// trouble names what went wrong at a frame, or returns "".
func trouble(f *audit.Frame) string {
	switch {
	case f.Problem != "":
		return "Faulty frame"
	case f.Role == audit.Ungranted:
		return "No grant"
	case f.Role == audit.TooFast:
		return "Too fast"
	case f.Role == audit.Late:
		return "Late message"
	case f.Role == audit.LateReply:
		return "Late reply"
	case f.Closes != nil && len(f.Closes.Unanswered) > 0:
		return "No reply"
	case f.Opens != nil && f.Opens.Long:
		return longCycle
	}
	return ""
}

// Limit says what the timeline leaves out, or returns "".
func (c *Capture) Limit() string {
	if c.count <= firstFrames {
		return ""
	}
	text := fmt.Sprintf("the timeline has only the first %s of %s", grouped(firstFrames), counted(c.count, "frame"))
	if len(c.incidents) > 0 && c.passedOver {
		text += ", and those around the first " + units.Count(len(c.incidents), "incident")
	} else if len(c.incidents) > 0 {
		text += ", and those around each incident"
	}
	return text + "; the counts are of all"
}

// Write writes the page. The warnings are those about the log.
func (c *Capture) Write(w io.Writer, log string, result *audit.Report, warnings []string) error {
	n := c.plan.Network
	if result.LongCycles == 0 { // The timestamps may have turned out too coarse to tell.
		c.incidents = slices.DeleteFunc(c.incidents, func(in incident) bool { return trouble(in.Frame) == longCycle })
	}
	p := page{
		Title: filepath.Base(log), Subject: "capture", Audit: result, Verdict: c.verdict(result, warnings), Timeline: c.timeline(),
		Facts: append([]string{"network " + filepath.Base(n.File), units.Rates(n.Rates()), brief(c.end.Round(time.Millisecond)) + " captured", counted(c.count, "frame")}, cycleFacts(c.plan)...),
	}
	if result.Mean != nil {
		micros := func(us *float64) time.Duration {
			return time.Duration(*us * float64(time.Microsecond)).Round(time.Microsecond)
		}
		p.Cycles = c.cycleLengths.chart(cycleChart{Count: c.cycles, Best: micros(result.Shortest), Mean: micros(result.Mean), Worst: micros(result.Longest), Nominal: c.plan.Cycle})
	}
	if c.count > 0 {
		p.BusBars = []busBar{c.busBar()}
	}
	return p.write(w)
}

func (c *Capture) verdict(r *audit.Report, warnings []string) verdict {
	sentence := func(text string) string { return strings.ToUpper(text[:1]) + text[1:] }
	v := verdict{Tone: good, Headline: sentence(r.Verdict())}
	if !r.Passed {
		v.Tone = bad
	} else if !r.Flawless() {
		v.Tone = warning
	}
	for _, f := range r.Findings {
		v.Findings = append(v.Findings, fmt.Sprintf("Line %d: %s %s.", f.Line, f.Frame, f.Problem))
	}
	for _, broken := range r.Broken {
		v.Findings = append(v.Findings, "Broken assumption: "+broken+".")
	}
	if limit := c.Limit(); limit != "" {
		v.Notes = append(v.Notes, sentence(limit)+".")
	}
	for _, text := range warnings {
		v.Notes = append(v.Notes, "Warning: "+text+".")
	}
	count := func(n int64) string { return grouped(uint64(n)) }
	if !c.plan.Network.NoMaster {
		v.Figures = []figure{{count(r.Cycles), "cycles"}, {count(r.Used), "grants used of " + count(r.Grants)}, {count(r.Late), "late"}}
	}
	v.Figures = append(v.Figures, figure{count(r.Ungranted), "without a grant"}, figure{count(r.Decoded), "decoded"})
	if c.plan.Network.HasReplies() {
		v.Figures = append(v.Figures, figure{count(r.Replies), fmt.Sprintf("replies; %s missing, %s late", count(r.MissingReplies), count(r.LateReplies))})
	}
	return v
}

func (c *Capture) busBar() busBar {
	var busy time.Duration
	for _, d := range c.busTime {
		busy += d
	}
	b, whole := busBar{Bus: capturedBus}, max(c.end-c.start(c.first[0]), busy)
	add := func(class string, d time.Duration) {
		if share := float64(d) / float64(whole); d > 0 {
			b.Parts = append(b.Parts, busPart{class, strings.Replace(class, "stop", "STOP", 1), units.Percent(share), percentOf(share)})
		}
	}
	for _, class := range frameClasses() {
		add(class, c.busTime[class])
	}
	add("idle", whole-busy)
	return b
}
