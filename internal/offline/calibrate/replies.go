package calibrate

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/netedit"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/network"
)

// Replies is what was measured of the devices that answer one server.
type Replies struct {
	Server               string
	Count, Missing, Late uint64

	// The slowest took between these two to reach its controller. AtMost includes its wait for the bus.
	AtLeast, AtMost time.Duration
}

// Within is the longest within of a server's replies before and after, and what was measured.
type Within struct {
	Server  string  `json:"server"`
	Replies uint64  `json:"replies"`
	AtLeast float64 `json:"at_least_us"`
	AtMost  float64 `json:"at_most_us"`
	Before  float64 `json:"before_us"`
	After   float64 `json:"after_us"`
}

// fit returns a reply's within. Only the upper figure is safe to write, but on a busy bus it is mostly
// the wait for other frames. So it raises a declared time only if the run has shown that to be too short.
func (r Replies) fit(declared, longest, run time.Duration) time.Duration {
	const enough = 20
	switch {
	case r.AtMost <= 0:
		return declared
	case r.AtLeast > longest || r.Late > 0:
		return max(declared, roundUp(scale(r.AtMost, timeReserve)))
	case r.Count < enough:
		return declared
	case run < LongEnough:
		return min(declared, roundUp(scale(r.AtMost, shortRunReserve)))
	}
	return min(declared, roundUp(scale(r.AtMost, worstReserve)))
}

func (s *search) repliesOf(server string) Replies {
	if i := slices.IndexFunc(s.Replies, func(r Replies) bool { return r.Server == server }); i >= 0 {
		return s.Replies[i]
	}
	return Replies{}
}

func longestWithin(s *network.Server) (longest time.Duration) {
	for _, r := range s.Replies {
		longest = max(longest, r.Within)
	}
	return longest
}

// fitReplies writes each reply's within into the text that the search starts from.
func (s *search) fitReplies() (err error) {
	if !s.net.HasReplies() {
		return nil
	}
	s.text, err = netedit.SetWithin(s.net.File, s.text, func(server *network.Server, r network.Reply) time.Duration {
		return s.repliesOf(server.Name).fit(r.Within, longestWithin(server), s.Duration)
	})
	return err
}

func (s *search) addReplies(r *Result, after *network.Network) {
	var silent, missing []string
	for i := range s.net.Servers {
		server := &s.net.Servers[i]
		if len(server.Replies) == 0 {
			continue
		}
		m := s.repliesOf(server.Name)
		r.Replies = append(r.Replies, Within{
			server.Name, m.Count, units.Micros(m.AtLeast), units.Micros(m.AtMost), units.Micros(longestWithin(server)), units.Micros(longestWithin(&after.Servers[i])),
		})
		if m.Count == 0 {
			silent = append(silent, server.Name)
		} else if m.Missing > 0 {
			missing = append(missing, fmt.Sprintf("%d of %s", m.Missing, server.Name))
		}
	}
	if silent != nil {
		r.Warnings = append(r.Warnings, "no reply was measured, so within is left as declared: "+strings.Join(silent, ", "))
	}
	if missing != nil {
		r.Warnings = append(r.Warnings, "some replies never came, which no within mends: "+strings.Join(missing, ", "))
	}
}

func (r *Result) replyTable() string {
	if len(r.Replies) == 0 {
		return ""
	}
	t := summary.NewTable("server", ">replies", ">slowest at least ms", ">at most ms", "within")
	for _, w := range r.Replies {
		within := units.Duration(duration(w.After))
		if w.After != w.Before {
			within = units.Duration(duration(w.Before)) + " -> " + within
		}
		t.Add(w.Server, fmt.Sprint(w.Replies), millis(&w.AtLeast), millis(&w.AtMost), within)
	}
	return t.Text()
}
