package summary

import (
	"strconv"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// checkedReply is a device's answer to the message with the identifier To.
type checkedReply struct {
	To     string  `json:"to"`
	ID     string  `json:"id"`
	Size   int     `json:"size"`
	Within float64 `json:"within_us"`
}

func checkedReplies(s *network.Server) (all []checkedReply) {
	for _, r := range s.Replies {
		all = append(all, checkedReply{units.IDs(s.Messages[r.To].Range()), units.IDs(r.Message().Range()), r.Size, units.Micros(r.Within)})
	}
	return all
}

// replyTable has a row for each message that draws replies.
func (c *Check) replyTable() string {
	n := c.plan.Network
	if !n.HasReplies() {
		return ""
	}
	t := NewTable("server", "message", "replies", ">within ms", ">round trip ms")
	for i, s := range n.Servers {
		for to, m := range s.Messages {
			var ids []string
			var within time.Duration
			for _, r := range s.Replies {
				if r.To == to {
					ids, within = append(ids, units.IDs(r.Message().Range())), max(within, r.Within)
				}
			}
			if len(ids) > 1 {
				ids[0] += " +" + strconv.Itoa(len(ids)-1)
			}
			if len(ids) > 0 {
				t.Add(s.Name, units.IDs(m.Range()), ids[0], units.Millis(within), units.OptionalMillis(c.plan.Servers[i].Bound))
			}
		}
	}
	return t.Text() + "The bound of these servers is the round trip, to the end of the last reply.\n"
}
