package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/sim"
)

var capturedBus = bus{"bus", "scheduled"}

// busClass is the class under which a frame's bus time counts, whatever the verdict on it.
func busClass(f *audit.Frame) string {
	switch f.Role {
	case audit.Trigger:
		return sim.Trigger.String()
	case audit.Stop:
		return sim.Stop.String()
	case audit.Claim, audit.Control:
		return sim.Control.String()
	case audit.Legacy:
		return sim.Legacy.String()
	case audit.Reply, audit.LateReply:
		return replyClass
	}
	return sim.Data.String()
}

func timelineClass(f *audit.Frame) string {
	switch {
	case f.Problem != "", f.Role == audit.Ungranted, f.Role == audit.TooFast:
		return offenceClass
	case f.Role == audit.Late, f.Role == audit.LateReply:
		return lateClass
	case f.Role == audit.Unjudged, f.Role == audit.Doubled:
		return unjudgedClass
	}
	return busClass(f)
}

// start is when a frame began, if its timestamp marks its end.
func (c *Capture) start(f *audit.Frame) time.Duration {
	return f.End - c.plan.Network.FrameTime(&f.Wire)
}

func (c *Capture) timeline() timeline {
	t := timeline{Streams: audit.StreamNames(c.plan), Classes: frameClasses(), Waiting: "a message, from its trigger to its end", Wait: "sent in"}
	around := max(c.plan.Cycle, c.plan.Network.Bitrate.Time(1000)).Microseconds()
	if c.plan.Network.NoMaster {
		t.Waiting, around = "a message's last frame", 3*around
	}
	for _, in := range c.incidents {
		s := c.stretch(in.frames, t.Streams)
		s.Mark = [2]int64{c.start(in.Frame).Microseconds() - s.Origin, in.End.Microseconds() - s.Origin}
		s.View, s.Stream = [2]int64{s.Mark[0] - around*5/4, s.Mark[1] + around}, in.Stream
		if in.Opens != nil {
			s.View[0] -= in.Opens.After.Microseconds()
		}
		if in.Stream < 0 && in.Closes != nil && len(in.Closes.Unanswered) > 0 {
			s.Stream = in.Closes.Unanswered[0]
		}
		s.Title = fmt.Sprintf("%s, line %d", cmp.Or(trouble(in.Frame), "Lost trigger"), in.Line)
		s.Note = fmt.Sprintf("Marked: frame %s, %s.", in.Wire.String(), frameNote(in.Frame, t.Streams))
		t.Stretches = append(t.Stretches, s)
	}
	s := c.stretch(c.first, t.Streams)
	s.View, s.Title, s.Note = [2]int64{0, 3 * around}, "Whole capture", "All "+counted(c.count, "frame")+" of the capture."
	if c.count > firstFrames {
		s.Title, s.Note = "Start of the capture", fmt.Sprintf("The first %s of %s.", grouped(firstFrames), counted(c.count, "frame"))
	}
	t.Stretches = append(t.Stretches, s)
	return t
}

func (c *Capture) stretch(frames []*audit.Frame, names []string) timelineStretch {
	out := timelineStretch{Length: 1, Stream: -1, Cycles: newSpans(), Messages: newSpans(), CycleNotes: []string{}}
	b, classes := newTimelineFrames(capturedBus), frameClasses()
	var origin time.Duration
	if len(frames) > 0 {
		origin = c.start(frames[0]).Truncate(time.Microsecond)
		out.Origin, out.Length = origin.Microseconds(), max(1, (frames[len(frames)-1].End-origin).Microseconds())
	}
	var (
		opened, next *audit.Frame // the last frame of the open cycle's trigger, and the first of the next
		began        time.Duration
		messages     int
		closing      string
	)
	closeCycle := func(end time.Duration) {
		if opened != nil {
			out.Cycles.add(origin, began, max(began, end), messages)
			out.CycleNotes = append(out.CycleNotes, "grants: "+cmp.Or(nameAll(opened.Opens.Grants, names), "none")+closing)
		}
	}
	for i, f := range frames {
		b.add(origin, c.start(f), f.End, f.Stream)
		b.Class, b.Text = append(b.Class, slices.Index(classes, timelineClass(f))), append(b.Text, f.Wire.String())
		b.Notes[i] = frameNote(f, names)
		if f.Message != nil && (f.Role == audit.Granted || f.Role == audit.Express || f.Role == audit.Legacy) {
			from := c.start(f)
			if f.Role == audit.Granted && opened != nil {
				from = min(from, opened.End)
			}
			out.Messages.add(origin, from, f.End, f.Stream)
			messages++
		}
		if f.Closes != nil && len(f.Closes.Unused) > 0 {
			closing = "; unused: " + nameAll(f.Closes.Unused, names)
		}
		if f.Role == audit.Trigger && next == nil {
			next = f
		}
		if f.Opens != nil {
			closeCycle(c.start(cmp.Or(next, f)))
			opened, began, next, messages, closing = f, c.start(cmp.Or(next, f)), nil, 0, ""
		}
	}
	out.Buses = []timelineFrames{b}
	return out
}

// frameNote says what the audit has made of a frame.
func frameNote(f *audit.Frame, names []string) string {
	note := fmt.Sprintf("line %d", f.Line)
	if f.Role != audit.Trigger && f.Role != audit.Stop {
		note += ", " + strings.ToLower(string(f.Role))
	}
	if f.Opens != nil {
		note += fmt.Sprintf(", cycle %d", f.Opens.Number)
	}
	if f.Opens != nil && f.Opens.Long {
		note += ", " + units.Millis(f.Opens.After) + " ms after the trigger before"
	}
	if f.Message != nil && *f.Message != f.Wire {
		note += ", decodes to " + f.Message.String()
	}
	if f.Problem != "" {
		note += ", " + f.Problem
	}
	if f.Closes != nil && len(f.Closes.Unanswered) > 0 {
		note += ", ends a cycle with no reply to " + nameAll(f.Closes.Unanswered, names)
	}
	return note
}

// nameAll names the first few streams, which keeps the page small whatever their names are.
func nameAll(streams []int, names []string) string {
	const room = 200
	var text strings.Builder
	for i, s := range streams {
		if text.Len()+len(names[s]) > room {
			return strings.TrimPrefix(fmt.Sprintf("%s and %d more", text.String(), len(streams)-i), " and ")
		}
		if i > 0 {
			text.WriteString(", ")
		}
		text.WriteString(names[s])
	}
	return text.String()
}
