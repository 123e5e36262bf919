package importer

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Reply is a frame that the file takes for a device's answer to the message To.
type Reply struct {
	ID     string  `json:"id"`
	To     string  `json:"to"`
	Within float64 `json:"within_us"`

	within time.Duration
}

// reply is a message that answers another, or itself if that is a remote frame.
type reply struct {
	*message
	within time.Duration
}

// within returns the longest delay of a link less the reply's own frame, with a margin. The
// reply's waits for the bus stay in it, since a log does not show when a frame was ready.
func (d *draft) within(l link, log *measurement) time.Duration {
	const step = 10 * time.Microsecond
	var frame time.Duration
	if d.Bitrate > 0 {
		frame = d.longestFrame(l.later, log.streams[l.later]) * 3 / 4 // Stuff bits are less than a quarter.
	}
	return ((max(l.worst-frame, 0)+log.clock.Tick())*5/4 + step).Truncate(step)
}

// attachReplies makes replies of the proposed messages, where they and what they answer are servers.
func (d *draft) attachReplies() {
	byID := map[wire.ID]*message{}
	for _, m := range d.imported(false) {
		byID[m.id] = m
	}
	for _, p := range d.proposed {
		if first, later := byID[p.first], byID[p.later]; first != nil && later != nil {
			first.replies, first.codec, later.isReply = append(first.replies, reply{later, p.within}), codec.Plain, first != later
		}
	}
}

// proposal is a link that is to become a reply.
type proposal struct {
	link
	within time.Duration
}

// answersRemote reports whether the remote frames on an identifier are to become a message.
func (d *draft) answersRemote(id wire.ID) bool {
	return slices.ContainsFunc(d.proposed, func(p proposal) bool { return p.first == id && p.later == id })
}

func (d *draft) writeReplies(p *page, m *message) {
	p.line("    messages:")
	p.line(fmt.Sprintf("      - {%s, codec: plain, replies: [", d.frameKeys(m)), "PROPOSED from the log's timing")
	for _, r := range m.replies {
		var notes []string
		if r.message == m {
			notes = append(notes, "answers a remote frame")
		}
		p.line(fmt.Sprintf("          {%s, within: %s},", d.frameKeys(r.message), units.Duration(r.within)), notes...)
	}
	p.line("        ]}")
}

func (r *Result) addReplies(scheduled []*message) {
	for _, m := range scheduled {
		for _, answer := range m.replies {
			r.Replies = append(r.Replies, Reply{answer.label, m.label, units.Micros(answer.within), answer.within})
			if answer.isReply {
				r.Imported++
			}
		}
	}
}

func (r *Result) replyText() string {
	if len(r.Replies) == 0 {
		return ""
	}
	var out strings.Builder
	out.WriteString("proposed as replies, from their timing alone; --no-replies makes them servers\n")
	for _, reply := range r.Replies {
		to := reply.To
		if to == reply.ID {
			to = "its remote frame"
		}
		fmt.Fprintf(&out, "  %s answers %s within %s\n", reply.ID, to, units.Duration(reply.within))
	}
	return out.String() + "devices may act on identifiers that the log lacks; list those under bus.avoid\n\n"
}
