package e2e

import (
	"context"
	"encoding/json"
	"strings"
	"syscall"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/live/control"
)

// report is the JSON of a status or a summary, as a user's script would read it.
type report struct {
	Program, Role, State, Problem string
	Healthy                       bool

	Cycles, Claims, Triggers, Received int

	QueueFull      int            `json:"transmit_queue_full"`
	Legacy         int            `json:"legacy_frames"`
	AdvisedGuard   float64        `json:"advised_guard_us"`
	Events         map[string]int `json:"bus_events"`
	Lost, Oddities map[string]int

	Servers, Nodes []counts
	Leases         []struct{ Name, Placement string }
	Replies        []struct{ Received, Missing, Late int }

	OwnNode *report `json:"own_node"`
}

// counts are those of a server or a node.
type counts struct {
	Name                                              string
	Offered, Delivered, Dropped, Unconfirmed, Pending int
	Used, Late, Ungranted                             int
}

// total adds up the servers.
func (r report) total() (sum counts) {
	for _, s := range r.Servers {
		sum = counts{
			"", sum.Offered + s.Offered, sum.Delivered + s.Delivered, sum.Dropped + s.Dropped, sum.Unconfirmed + s.Unconfirmed,
			sum.Pending + s.Pending, sum.Used + s.Used, sum.Late + s.Late, sum.Ungranted + s.Ungranted,
		}
	}
	return sum
}

func (p *process) socket() string { return p.path(p.name + ".sock") }

func (p *process) askStatus(limit time.Duration) ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	return control.Status(ctx, p.socket())
}

// decode also holds every report to the sum that accounts for each message.
func (p *process) decode(data []byte) (r report) {
	p.t.Helper()
	require.NoError(p.t, json.Unmarshal(data, &r), "%s", data)
	for _, s := range r.Servers {
		require.Equal(p.t, s.Offered, s.Delivered+s.Dropped+s.Unconfirmed+s.Pending, "%+v", s)
	}
	return r
}

// until returns the first status that has what is wanted.
func (p *process) until(what string, wanted func(report) bool) (r report) {
	p.t.Helper()
	p.await(what+" at "+p.name, func() bool {
		data, err := p.askStatus(patience)
		if err != nil {
			return false
		}
		r = p.decode(data)
		return wanted(r)
	})
	return r
}

func (p *process) status() report {
	p.t.Helper()
	return p.until("an answer", func(report) bool { return true })
}

// awaitState waits for a node's state or a master's role.
func (p *process) awaitState(state string) report {
	p.t.Helper()
	return p.until(state, func(r report) bool { return r.State == state || r.Role == state })
}

// awaitCycles waits until a master has led or followed so many more cycles.
func (p *process) awaitCycles(more int) report {
	p.t.Helper()
	wanted := p.status().Cycles + more
	return p.until("more cycles", func(r report) bool { return r.Cycles >= wanted })
}

func (p *process) awaitLeases(count int) report {
	p.t.Helper()
	return p.until("a change of leases", func(r report) bool { return len(r.Leases) == count })
}

// stop ends a master or a node with a signal, and returns its summary.
func (p *process) stop(s syscall.Signal) report {
	p.t.Helper()
	p.signal(s)
	p.awaitExit(0)
	require.NoFileExists(p.t, p.socket())
	text := "\n" + p.log.String() + p.out.String()
	_, summary, found := strings.Cut(text, "\n{\n")
	require.True(p.t, found, "%s has printed no summary", p.name)
	summary, _, _ = strings.Cut(summary, "\n}\n")
	return p.decode([]byte("{" + summary + "}"))
}
