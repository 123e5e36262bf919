package report

import (
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

// timeline is the data of timeline.js, which declares the same types. Times are in microseconds
// from the start of their stretch, and lists are stored by column to keep the page small.
type timeline struct {
	Streams   []string          `json:"streams"`
	Classes   []string          `json:"classes"`
	Stretches []timelineStretch `json:"stretches"`

	// Waiting explains the bars of the messages in the key, and Wait names one's length.
	Waiting string `json:"waiting"`
	Wait    string `json:"wait"`
}

// The classes of frame beyond the simulator's. Each is also a colour in page.css.
const (
	replyClass    = "reply"
	lateClass     = "late"
	offenceClass  = "offence"
	unjudgedClass = "unjudged"
)

// frameClasses begins with each [sim.Class] at its own index.
func frameClasses() (classes []string) {
	for class := range len(sim.Result{}.BusTime) {
		classes = append(classes, sim.Class(class).String())
	}
	return append(classes, replyClass, lateClass, offenceClass, unjudgedClass)
}

type timelineStretch struct {
	Title  string   `json:"title"`
	Note   string   `json:"note"`
	Origin int64    `json:"origin"`
	Length int64    `json:"length"`
	View   [2]int64 `json:"view"`

	// Mark is the span to point out, and Stream whose it is, or -1.
	Mark   [2]int64 `json:"mark"`
	Stream int      `json:"stream"`

	Cycles   spans            `json:"cycles"`
	Messages spans            `json:"messages"`
	Buses    []timelineFrames `json:"buses"`

	// CycleNotes has a text for each cycle of a capture.
	CycleNotes []string `json:"cycleNotes,omitempty"`
}

// spans are cycles, whose Value is a count of messages, or messages and frames, whose Value is a stream.
type spans struct {
	Start  []int64 `json:"start"`
	Length []int64 `json:"length"`
	Value  []int   `json:"value"`
}

type timelineFrames struct {
	Name string `json:"name"`
	spans
	Class  []int                     `json:"class"`
	Text   []string                  `json:"text"`
	Faults map[int]network.FaultKind `json:"faults"`
	Notes  map[int]string            `json:"notes"`
}

func newTimelineFrames(b bus) timelineFrames {
	return timelineFrames{Name: b.Name, spans: newSpans(), Class: []int{}, Text: []string{}, Faults: map[int]network.FaultKind{}, Notes: map[int]string{}}
}

func newSpans() spans { return spans{[]int64{}, []int64{}, []int{}} }

func (s *spans) add(origin, start, end time.Duration, value int) {
	s.Start = append(s.Start, (start - origin).Microseconds())
	s.Length = append(s.Length, (end - start + time.Microsecond - 1).Microseconds()) // rounded up, as in the tables
	s.Value = append(s.Value, value)
}

func (r *Recorder) timeline(runs []run) timeline {
	t := timeline{Classes: frameClasses(), Waiting: "a message, from its arrival to its delivery", Wait: "response time"}
	for i := range len(r.plan.Servers) + len(r.plan.Legacy) {
		name, _ := r.describe(i)
		t.Streams = append(t.Streams, name)
	}
	if d := r.worstMessage; r.worst.complete {
		_, limit := r.yardstick(d.Stream)
		note := fmt.Sprintf("Marked: a message of %s that took %s ms, or %s of its %s. No delivered message",
			t.Streams[d.Stream], units.Millis(d.End-d.Arrival), units.Percent(r.worstShare), limit)
		if d.Covered {
			note += " that kept to its reservation"
		}
		s := r.timelineStretch(&r.worst, runs, d.Arrival)
		s.Title, s.Note, s.Stream = "Worst response", note+" did worse by that measure.", d.Stream
		if d.Stream < len(r.plan.Servers) && len(r.plan.Network.Servers[d.Stream].Replies) > 0 {
			s.View[1] += r.plan.Cycle.Microseconds() // Its replies follow.
		}
		t.Stretches = append(t.Stretches, s)
	}
	if r.fault.complete {
		s := r.timelineStretch(&r.fault, runs, r.fault.moment)
		s.View[1] += 2 * r.plan.Cycle.Microseconds() // What follows a fault is of more interest.
		s.Title, s.Note = "First fault", "Marked: the moment of the first injected fault."
		t.Stretches = append(t.Stretches, s)
	}
	s := r.timelineStretch(&r.start, runs, 0)
	s.View[1] *= 5 // There is nothing before the moment, and nothing special at it.
	s.Title, s.Note = "Start of the run", "The first "+brief(r.start.to)+" of the run."
	t.Stretches = append(t.Stretches, s)
	return t
}

// timelineStretch marks the time from markFrom to the stretch's moment, and opens on it and a few frames more.
func (r *Recorder) timelineStretch(s *stretch, runs []run, markFrom time.Duration) timelineStretch {
	origin := s.from.Truncate(time.Microsecond)
	micros := func(d time.Duration) int64 { return (d - origin).Microseconds() }
	const margin = 400 // bits
	around := max((s.moment-markFrom)/8, r.plan.Network.Bitrate.Time(margin))
	out := timelineStretch{
		Origin: origin.Microseconds(), Length: max(1, micros(s.to)), Stream: -1, Cycles: newSpans(), Messages: newSpans(),
		Mark: [2]int64{micros(markFrom), micros(s.moment)}, View: [2]int64{micros(markFrom - around), micros(s.moment + around)},
	}
	for _, c := range s.cycles {
		out.Cycles.add(origin, c.Start, c.End, c.Messages)
	}
	for _, d := range s.messages {
		out.Messages.add(origin, d.Arrival, d.End, d.Stream)
	}
	reply := slices.Index(frameClasses(), replyClass)
	for i := range runs {
		frames, messages := s.frames, s.messages
		if i > 0 {
			frames, messages = s.rivalFrames[runs[i].Bus], s.rivalMessages[runs[i].Bus]
		}
		b, replies := newTimelineFrames(runs[i].Bus), r.findReplies(frames, messages)
		for j, f := range frames {
			stream, class := r.streamOf(f), int(f.Class)
			if server, isReply := replies[j]; isReply {
				stream, class = server, reply
			}
			b.add(origin, f.Start, f.End, stream)
			b.Class, b.Text = append(b.Class, class), append(b.Text, f.Wire.String())
			if f.Fault != "" {
				b.Faults[j] = f.Fault
			}
		}
		out.Buses = append(out.Buses, b)
	}
	return out
}
