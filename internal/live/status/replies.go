package status

import (
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/network"
)

// Replies accounts for what devices have answered to one server's messages.
type Replies struct {
	Server string `json:"server"`

	// Received includes the Late ones that a message had called for. Missing ones never came.
	Received uint64 `json:"received"`
	Missing  uint64 `json:"missing"`
	Late     uint64 `json:"late"`

	// Declared is the file's longest within. The slowest reply took between Within and WithinAtMost.
	Declared     float64 `json:"declared_within_us"`
	Within       float64 `json:"within_us"`
	WithinAtMost float64 `json:"within_at_most_us"`
}

func newReplies(n *network.Network, servers []ec.ServerConduct) (all []Replies) {
	for i, c := range servers {
		s := &n.Servers[i]
		if len(s.Replies) == 0 {
			continue
		}
		r := Replies{s.Name, c.Replies, c.MissingReplies, c.LateReplies, 0, units.Micros(c.Within), units.Micros(c.WithinAtMost)}
		for _, reply := range s.Replies {
			r.Declared = max(r.Declared, units.Micros(reply.Within))
		}
		all = append(all, r)
	}
	return all
}

// unanswered names the servers whose devices have left out replies, or returns "".
func unanswered(n *network.Network, s *ec.MasterStats) string {
	var names []string
	for i, c := range s.Servers {
		if c.MissingReplies > 0 {
			names = append(names, n.Servers[i].Name+" ("+number(c.MissingReplies)+" missing)")
		}
	}
	if names == nil {
		return ""
	}
	return "a device did not reply to: " + drive.List(names)
}

func replyTable(all []Replies, width int) string {
	if len(all) == 0 {
		return ""
	}
	t := summary.NewTable("replies to", ">received", ">missing", ">late", ">within ms", ">slowest: from ms", ">to ms")
	for _, r := range all {
		t.Add(r.Server, number(r.Received), number(r.Missing), number(r.Late), Millis(r.Declared), Millis(r.Within), Millis(r.WithinAtMost))
	}
	return fit(t, width, "slowest: from ms", "within ms")
}

func (r Replies) metrics(out *Metrics) {
	out.counter("master_replies", "Replies of devices to a server's messages.", r.Received, "server", r.Server)
	out.counter("master_late_replies", "Replies that came after their cycle, or that nothing called for.", r.Late, "server", r.Server)
	out.gauge("master_missing_replies", "Replies that have not come. One that comes late is taken off again.", float64(r.Missing), "server", r.Server)
	out.gauge("master_reply_within_seconds", "The least time that the slowest reply can have taken.", r.Within/1e6, "server", r.Server)
	out.gauge("master_reply_within_at_most_seconds", "The most time that the slowest reply can have taken.", r.WithinAtMost/1e6, "server", r.Server)
}
