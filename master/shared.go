package master

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/wire"
)

// sharing is what a master has seen of nodes that are other programs on its controller.
type sharing struct {
	// breach counts their frames while the master leads. A standby's controller holds no STOP.
	breach ec.Breach

	found, told bool
}

// SharedController takes a frame that another program has sent through the master's controller.
func (m *machine) SharedController(at time.Duration, id wire.ID) {
	if use := m.Plan().Route(id).Use; m.news.Watches || use != admission.Scheduled && use != admission.Control {
		return
	}
	b := &m.sharing.breach
	if b.Count == 0 {
		*b = ec.Breach{Host: ec.MasterHost, Cause: drive.SharedController, ID: id, First: at}
	}
	m.sharing.found = true
	if m.Role() == ec.Leading {
		b.Count, b.Last = b.Count+1, at
	}
}

func (m *machine) tellOfSharing() {
	if s := &m.sharing; s.found && !s.told {
		s.told = true
		m.news.Log.Warn(drive.Explain(m.Plan().Network, s.breach) + ", which the bounds do not allow for; " + drive.SharedRemedy)
	}
}

// complete adds to the machine's findings what it cannot see on the bus.
func (m *Master) complete(s *Status) {
	f := &s.Findings
	if b := m.machine.sharing.breach; b.Count > 0 {
		f.Totals, f.Recent = append([]ec.Breach{b}, f.Totals...), append(f.Recent, b)
	}
	if own := s.Plan.Network.NodeIndex(m.carrier); m.carrier != "" && own >= 0 && own < len(f.Nodes) {
		f.Nodes[own].Presence = ec.Present
	}
}
