package status

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

// Assumptions says whether what the bounds assume has held since the program began.
type Assumptions struct {
	Held    bool   `json:"held"`
	Verdict string `json:"verdict"`

	// Broken has one entry for each host and cause. Recent lists the latest cases one by one,
	// except that those in quick succession are joined.
	Broken []Breach `json:"broken"`
	Recent []Breach `json:"recent"`
}

// Breach is an [ec.Breach]. Host is master, node or bus.
type Breach struct {
	Host  string    `json:"host"`
	Node  string    `json:"node,omitempty"`
	Cause ec.Cause  `json:"cause"`
	Text  string    `json:"text"`
	Count uint64    `json:"count"`
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	Worst float64   `json:"worst_us"`
}

func newBreaches(n *network.Network, all []ec.Breach) []Breach {
	list := []Breach{}
	for _, b := range all {
		view := Breach{"bus", "", b.Cause, drive.Explain(n, b), b.Count, drive.WallTime(b.First), drive.WallTime(b.Last), units.Micros(b.Worst)}
		if b.Host == ec.MasterHost {
			view.Host = "master"
		} else if b.Host >= 0 {
			view.Host, view.Node = "node", n.Nodes[b.Host].Name
		}
		list = append(list, view)
	}
	return list
}

func (b Breach) String() string {
	when := "at " + b.First.Format(drive.ClockFormat)
	if b.Count > 1 {
		when = fmt.Sprintf("%d times from %s to %s", b.Count, b.First.Format(drive.ClockFormat), b.Last.Format(drive.ClockFormat))
	}
	if b.Worst > 0 {
		when += ", worst " + Millis(b.Worst) + " ms"
	}
	return b.Text + " (" + when + ")"
}

// Overrun is a message that was over its bound.
type Overrun struct {
	Server    string    `json:"server"`
	Queued    time.Time `json:"queued"`
	Delivered time.Time `json:"delivered"`
}

func newOverruns(all []node.Overrun) []Overrun {
	list := []Overrun{}
	for _, o := range all {
		list = append(list, Overrun{o.Server, drive.WallTime(o.Queued), drive.WallTime(o.Delivered)})
	}
	return list
}

// breachesInVerdict is how many the one line names.
const breachesInVerdict = 3

// newAssumptions gives the verdict on some findings. held is what to say if none was broken.
func newAssumptions(n *network.Network, f ec.Findings, held string, caveats ...string) Assumptions {
	a := Assumptions{Held: len(f.Totals) == 0, Verdict: held, Broken: newBreaches(n, f.Totals), Recent: newBreaches(n, f.Recent)}
	if !a.Held {
		var parts []string
		for _, b := range a.Broken[:min(len(a.Broken), breachesInVerdict)] {
			parts = append(parts, b.String())
		}
		if more := len(a.Broken) - len(parts); more > 0 {
			parts = append(parts, fmt.Sprintf("and %d more", more))
		}
		a.Verdict = "ASSUMPTIONS BROKEN, so no bound was guaranteed at these times: " + strings.Join(parts, "; ")
	}
	a.Verdict = strings.Join(slices.DeleteFunc(append([]string{a.Verdict}, caveats...), func(s string) bool { return s == "" }), "; ")
	return a
}

const untested = "assumptions not tested: with master: none nobody watches the bus"

func masterAssumptions(n *network.Network, s *ec.MasterStats, bus string) Assumptions {
	f := s.Findings
	if n.NoMaster {
		return newAssumptions(n, f, untested)
	}
	if s.Cycles == 0 {
		return newAssumptions(n, f, "assumptions not tested: the bus has had no cycle")
	}
	var unreported []string
	for i := range f.Nodes {
		if node := &f.Nodes[i]; !node.Reports && node.Presence != ec.Absent {
			unreported = append(unreported, n.Nodes[i].Name)
		}
	}
	held, unseen, standby := "assumptions held: every host and the bus kept to the network file", "", ""
	absent, _ := drive.Absences(n, f.Nodes)
	if unreported != nil {
		unseen = "stalls can go unseen on nodes that send no reports: " + drive.List(unreported)
	}
	if f.Own.Answers == 0 {
		standby = "only the leading master measures its own host"
	}
	if absent+unseen+standby != "" {
		held = "assumptions held as far as this master can see"
	}
	return newAssumptions(n, f, held, absent, unanswered(n, s), unseen, standby).withOrderRemedy("master", bus)
}

func nodeAssumptions(n *network.Network, f ec.Findings, bus string) Assumptions {
	held := "assumptions held for this node's latency and stalls"
	if f.Own.Answers == 0 {
		held = "assumptions not tested: this node has had nothing to answer"
	}
	if n.NoMaster {
		return newAssumptions(n, f, untested).withOrderRemedy("node", bus)
	}
	return newAssumptions(n, f, held, "the master's verdict covers gaps, adapters and the rest of the bus").withOrderRemedy("node", bus)
}

// remedies holds the advice for the causes that calibration does not mend.
var remedies = map[ec.Cause]string{
	ec.LostFrames:          "for lost frames, give that program --priority, or use cycle.mode: fixed",
	ec.NoGrant:             "for frames without a grant, check that only one program sends that identifier",
	ec.ExpressRate:         "for express messages beyond their reservation, check that only one program sends them, with this file",
	ec.LegacyRate:          "for a legacy message beyond its declaration, correct its period, burst, jitter or size",
	ec.UnknownFrame:        "list frames that are not in the file under legacy",
	ec.LateReply:           "for late replies, raise that reply's within to what was measured",
	drive.SharedController: drive.SharedRemedy,
	ec.BusErrors:           "for bus errors, check the wiring, or declare them under bus.errors",
}

func (b Breach) blamesHost() bool {
	return slices.Contains([]ec.Cause{ec.SlowAnswer, ec.LongStall, ec.FrequentStalls, ec.WideGap}, b.Cause)
}

// text returns the verdict, what it had no room for, and the advice. calibration is that for hosts.
func (a *Assumptions) text(calibration string) string {
	if a.Verdict == "" {
		return "" // The program is of a release that gives none.
	}
	text := a.Verdict + "\n"
	for _, b := range a.Broken[min(len(a.Broken), breachesInVerdict):] {
		text += "  also: " + b.String() + "\n"
	}
	var advice []string
	for _, b := range a.Broken {
		if remedy := remedies[b.Cause]; remedy != "" && !slices.Contains(advice, remedy+"\n") {
			advice = append(advice, remedy+"\n")
		}
	}
	if slices.ContainsFunc(a.Broken, Breach.blamesHost) && !slices.ContainsFunc(a.Broken, Breach.isDisorder) {
		advice = append(advice, calibration)
	}
	return table.Join(text, strings.Join(advice, ""))
}

const ownCalibration = "raise each node's latency or stall to the worst that its own verdict names"

const nodeCalibration = "This host is slower than the file says. Give the node --priority, or describe the host as it is with 'mserver calibrate'.\n"

// calibration returns the commands that fit the file to the hosts. flags are what else starts this master.
func (m *Master) calibration(embedded bool, flags string) string {
	if m.Role == noMaster {
		return "The hosts are slower than the file says; " + ownCalibration + ".\n"
	} else if m.Watching {
		flags = " --watch"
	}
	file, out := textfile.ShellWord(m.File), "calibrated.yaml"
	if strings.HasSuffix(m.File, out) {
		out = "calibrated-again.yaml"
	}
	text, bus := "The hosts are slower than the file says. To describe them as they are", ""
	if embedded {
		text += ", run:\n"
	} else {
		text, bus = text+", run this while the nodes run, and give every program the new file:\n", " --bus "+textfile.ShellWord(m.Bus)
	}
	bus += flags
	if m.Control != "" {
		return text + fmt.Sprintf("  mserver calibrate %s --control %s -o %s\n", file, textfile.ShellWord(m.Control), out)
	}
	return text + fmt.Sprintf("  mserver run %[1]s%[2]s --duration 1m --json >measured.json\n  mserver calibrate %[1]s --from measured.json -o %[3]s\n  mserver run %[3]s%[2]s\n",
		file, bus, out)
}

func (a *Assumptions) metrics(out *Metrics) {
	out.gauge("assumptions_held", "1 until something that the bounds assume is seen to be broken.", truth(a.Held))
	for _, b := range a.Broken {
		labels := []string{"host", b.Host, "node", b.Node, "cause", string(b.Cause)}
		out.counter("assumptions_broken", "Times that an assumption of the bounds was broken.", b.Count, labels...)
		out.gauge("assumptions_broken_timestamp_seconds", "Unix time at which it last was.", float64(b.Last.UnixMilli())/1e3, labels...)
	}
}
