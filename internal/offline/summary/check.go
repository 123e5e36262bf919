// Package summary turns plans and simulation results into the tables and the JSON that
// mserver prints.
package summary

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// Check is the result of mserver check.
type Check struct {
	Admitted bool     `json:"admitted"`
	Refusals []string `json:"refusals"`

	Utilization  float64 `json:"utilization"`
	Capacity     float64 `json:"capacity"`
	OutsideShare float64 `json:"outside_share"`

	Bitrate       int     `json:"bitrate"`
	DataBitrate   int     `json:"data_bitrate,omitempty"`
	FDTrigger     bool    `json:"fd_trigger,omitempty"`
	Policy        string  `json:"policy"`
	Mode          string  `json:"mode"`
	Cycle         float64 `json:"cycle_us"`
	LongestCycle  float64 `json:"longest_cycle_us"`
	Guard         float64 `json:"guard_us"`
	Turnaround    float64 `json:"turnaround_us"`
	Silence       float64 `json:"silence_us"`
	Takeover      float64 `json:"takeover_us"`
	TriggerFrames int     `json:"trigger_frames"`
	TriggerID     string  `json:"trigger_id"`
	StandbyID     string  `json:"standby_id"`
	StopID        string  `json:"stop_id"`
	Digest        string  `json:"digest"`

	Drift   float64     `json:"drift"`
	GapWait float64     `json:"gap_wait_us"`
	Master  checkedHost `json:"master"`

	// With MasterOnNodes, Master is the slowest of the nodes that carry one, and no host of its own.
	// With NoMaster it means nothing, and nor do the figures of the cycle, the trigger and the takeover.
	MasterOnNodes bool `json:"master_on_nodes,omitempty"`
	NoMaster      bool `json:"no_master,omitempty"`

	// FitsWithoutMaster is set if every deadline would be met with master: none and express servers.
	FitsWithoutMaster bool `json:"fits_without_master,omitempty"`

	// StallAllowance adds to all bounds, beside what each host does.
	StallAllowance float64 `json:"stall_allowance_us"`
	HostAdvice     string  `json:"host_advice,omitempty"`

	// TickJitter is by cause. It is there if a server is of kind sync.
	TickJitter map[string]float64 `json:"tick_jitter_us,omitempty"`

	Servers      []checkedServer      `json:"servers"`
	Nodes        []checkedNode        `json:"nodes"`
	Legacy       []checkedLegacy      `json:"legacy"`
	Applications []checkedApplication `json:"applications"`

	plan   *admission.Plan
	leases []*admission.Lease
}

type checkedServer struct {
	Name     string   `json:"name"`
	Node     string   `json:"node"`
	Kind     string   `json:"kind"`
	Period   float64  `json:"period_us"`
	Interval float64  `json:"interval_us"`
	Burst    int      `json:"burst"`
	Slot     float64  `json:"slot_us"`
	Share    float64  `json:"share"`
	Bound    *float64 `json:"bound_us"`
	Deadline *float64 `json:"deadline_us"`
	Queue    int      `json:"queue"`
	Overflow string   `json:"overflow"`
	MaxAge   *float64 `json:"max_age_us"`
	Holdoff  *float64 `json:"holdoff_us"`

	// These are a sync server's.
	Phase  *float64 `json:"phase_us,omitempty"`
	Delay  *float64 `json:"delay_us,omitempty"`
	Jitter *float64 `json:"jitter_us,omitempty"`

	// With Replies, Bound is the round trip.
	Replies []checkedReply `json:"replies,omitempty"`
}

type checkedNode struct {
	Name string `json:"name"`
	checkedHost
	Guard        float64 `json:"guard_us"`
	Controller   string  `json:"controller"`
	Fallback     string  `json:"fallback"`
	ControlID    string  `json:"control_id,omitempty"`
	ControlShare float64 `json:"control_share"`
	CPU          float64 `json:"cpu"`
	Master       bool    `json:"master,omitempty"`
}

type checkedLegacy struct {
	Name      string   `json:"name"`
	ID        string   `json:"id"`
	Period    float64  `json:"period_us"`
	Bound     *float64 `json:"bound_us"`
	Scheduled float64  `json:"scheduled_ahead_us"`
	Deadline  *float64 `json:"deadline_us"`
}

type checkedApplication struct {
	Name     string   `json:"name"`
	Admitted bool     `json:"admitted"`
	Reason   string   `json:"reason,omitempty"`
	Bound    *float64 `json:"bound_us"`
	Deadline *float64 `json:"deadline_us"`

	// Nodes says where each job runs.
	Nodes []string `json:"nodes"`
}

// NewCheck gives the verdict on a plan. The file's applications are admitted in its order,
// as a master would if all asked at once, and each must fit.
func NewCheck(p *admission.Plan) *Check {
	n := p.Network
	c := &Check{
		Refusals: []string{}, Legacy: []checkedLegacy{}, Applications: []checkedApplication{}, plan: p,
		Utilization: p.Utilization, Capacity: p.Capacity, OutsideShare: p.Outside,
		Bitrate: int(n.Bitrate), DataBitrate: int(n.DataBitrate), FDTrigger: n.Cycle.FD, Policy: string(n.Policy), Mode: string(n.Cycle.Mode),
		Cycle: units.Micros(p.Cycle), LongestCycle: units.Micros(p.LongestCycle),
		Silence: units.Micros(p.Silence), Takeover: units.Micros(p.Takeover()),
		Guard: units.Micros(n.Cycle.Guard), Turnaround: units.Micros(n.Cycle.Turnaround), TriggerFrames: p.TriggerFrames,
		TriggerID: units.ID(n.Cycle.TriggerID), StandbyID: units.ID(n.Cycle.StandbyID), StopID: units.ID(n.Cycle.StopID),
		Digest: units.Digest(p.Digest()), Drift: n.Drift, GapWait: units.Micros(p.GapWait),
		StallAllowance: units.Micros(p.StallAllowance()), HostAdvice: p.HostAdvice(),
		MasterOnNodes: n.MasterOnNodes, NoMaster: n.NoMaster, FitsWithoutMaster: p.FitsWithoutMaster(),
	}
	for _, refusal := range p.Refusals() {
		c.Refusals = append(c.Refusals, refusal.String())
	}
	for i, s := range n.Servers {
		g := p.Servers[i]
		c.Servers = append(c.Servers, checkedServer{
			s.Name, n.Nodes[s.Node].Name, string(s.Kind), units.Micros(s.Period), units.Micros(g.Interval), s.Burst,
			units.Micros(g.Slot), g.Share, units.OptionalMicros(g.Bound), units.OptionalMicros(s.Deadline), s.Queue, string(s.Overflow),
			units.OptionalMicros(s.MaxAge), units.OptionalMicros(g.Holdoff), nil, nil, nil, checkedReplies(&s),
		})
	}
	for _, g := range p.Standing {
		s := &c.Servers[g.Place]
		s.Phase, s.Delay, s.Jitter = new(float64(g.Phase)*c.Cycle), &c.Cycle, new(units.Micros(p.TickJitter.Total()))
	}
	if len(p.Standing) > 0 {
		c.TickJitter = map[string]float64{}
		for _, cause := range jitterCauses(p.TickJitter) {
			c.TickJitter[cause.key] = units.Micros(cause.time)
		}
	}
	master, nodes := p.HostCosts()
	c.Master = newCheckedHost(n.Master, master)
	for i, node := range n.Nodes {
		checked := checkedNode{
			node.Name, newCheckedHost(node.Host(), nodes[i]), units.Micros(n.Guard(i)), string(node.Controller),
			string(node.Fallback), "", p.ControlShare(i), node.CPU, node.Master,
		}
		if node.HasControl {
			checked.ControlID = units.ID(node.ControlID)
		}
		c.Nodes = append(c.Nodes, checked)
	}
	for i, l := range n.Legacy {
		d := p.Legacy[i]
		c.Legacy = append(c.Legacy, checkedLegacy{l.Name, units.ID(l.ID), units.Micros(l.Period), units.OptionalMicros(d.Bound), units.Micros(d.Scheduled), units.OptionalMicros(l.Deadline)})
	}
	ledger := admission.NewLedger(p)
	for _, app := range n.Applications {
		c.admit(ledger, app)
	}
	c.Admitted = len(c.Refusals) == 0
	return c
}

func (c *Check) admit(ledger *admission.Ledger, app network.Application) {
	n := c.plan.Network
	checked := checkedApplication{Name: app.Name, Deadline: units.OptionalMicros(app.Deadline), Nodes: []string{}}
	lease, err := ledger.Admit(app)
	checked.Admitted = err == nil
	if checked.Admitted {
		checked.Bound = units.OptionalMicros(lease.Bound)
		for _, node := range lease.Nodes {
			checked.Nodes = append(checked.Nodes, n.Nodes[node].Name)
		}
	} else {
		checked.Reason = err.Error()
		c.Refusals = append(c.Refusals, network.Problem{File: n.File, Line: app.Line, Message: "application " + app.Name + ": " + checked.Reason}.String())
	}
	c.Applications, c.leases = append(c.Applications, checked), append(c.leases, lease)
}
