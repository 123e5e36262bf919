package importer

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/servercan/servercan/internal/base/units"
)

// listedSkips keeps the comment at the end within the network file's size limit.
const listedSkips = 2000

// page is a network file being written.
type page struct{ bytes.Buffer }

// line writes one line, with a comment if there are notes.
func (p *page) line(text string, notes ...string) {
	if note := oneLine(strings.Join(notes, "; ")); note != "" {
		text += "  # " + note
	}
	p.WriteString(text + "\n")
}

func (d *draft) write(r *Result) []byte {
	var p page
	p.line(fmt.Sprintf("# Imported from %s: %s, %s, %d skipped.", printable(filepath.Base(d.source)),
		units.Count(r.Servers, "server"), units.Count(r.Legacy, "legacy message"), len(r.Skipped)))
	p.line("# Edit it freely. 'mserver check' prints each server's bound, and 'mserver sim' runs it.")
	if r.Assumed > 0 {
		p.line(fmt.Sprintf("# NOT MEASURED: the period of %s is ASSUMED. Give each its own before you trust a bound.", units.Count(r.Assumed, "message")))
	}
	p.line("version: 1\n\nbus:")
	p.line(fmt.Sprintf("  bitrate: %d", d.Bitrate), d.bitrateNote)
	if d.DataBitrate > 0 {
		p.line(fmt.Sprintf("  data_bitrate: %d", d.DataBitrate))
	}
	d.writeHosts(&p)
	p.line("\n# No message of the input has these identifiers. The cycle's length is derived.\ncycle:")
	p.line("  trigger_id: " + units.ID(d.own.trigger))
	p.line("  standby_id: "+units.ID(d.own.standby), "triggers of a master that takes over")
	p.line("  stop_id: "+units.ID(d.own.stop), "must lose arbitration to every server's identifier")
	scheduled := d.imported(false)
	d.writeNodes(&p, nodesOf(scheduled))
	d.writeServers(&p, scheduled)
	d.writeLegacy(&p, d.imported(true))
	writeSkipped(&p, r.Skipped)
	return p.Bytes()
}

func (d *draft) writeNodes(p *page, nodes []string) {
	if d.own.control == nil {
		p.line("\nreservations: 0", "too few identifiers are free for the nodes' requests")
		if d.Controller == "" && d.hosts.Nodes == "" {
			return
		}
	} else {
		p.line("\n# A control_id carries the node's requests for reservations at run time.")
	}
	p.line("nodes:")
	for _, node := range nodes {
		keys := "name: " + scalar(node)
		if d.Controller != "" {
			keys += ", controller: " + string(d.Controller)
		}
		if d.own.control != nil {
			keys += ", control_id: " + units.ID(d.own.control[node])
		}
		if d.hosts.Nodes != "" {
			keys += ", profile: " + string(d.hosts.Nodes)
		}
		p.line("  - {" + keys + "}")
	}
}

func (d *draft) writeServers(p *page, scheduled []*message) {
	p.line("\n# One server for each message: it reserves one message in each period.")
	if d.fromLog || d.Periods != nil {
		p.line("# A measured period, burst and jitter cover every frame of the log, and no more.")
	}
	p.line("servers:")
	for i, node := range nodesOf(scheduled) {
		if i > 0 {
			p.line("")
		}
		if node == unassigned {
			p.line("  # ---- The input does not say who sends these. Give each its node. ----")
		} else {
			p.line("  # ---- " + node + " ----")
		}
		for _, m := range scheduled {
			if m.node != node {
				continue
			}
			p.line("  - name: "+scalar(m.name), m.notes...)
			p.line("    node: " + scalar(node))
			for _, key := range d.timingKeys(m) {
				p.line("    " + key)
			}
			if queue := d.queues[m.name]; queue > 0 {
				p.line(fmt.Sprintf("    queue: %d", queue), "holds all that can come within its bound")
			}
			if len(m.replies) > 0 {
				d.writeReplies(p, m)
				continue
			}
			p.line(fmt.Sprintf("    messages: [{%s, codec: %s}]", d.frameKeys(m), scalar(m.codec.Name())))
		}
	}
}

func (d *draft) writeLegacy(p *page, legacy []*message) {
	if len(legacy) > 0 {
		p.line("\n# Devices that stay as they are and send without grants. The bounds hold while each keeps")
		p.line("# to its period, burst and jitter.\nlegacy:")
	}
	for _, m := range legacy {
		notes := m.notes
		if m.node != unassigned {
			notes = append([]string{"from " + m.node}, notes...)
		}
		p.line(fmt.Sprintf("  - {name: %s, %s, %s}", scalar(m.name), d.frameKeys(m), strings.Join(d.timingKeys(m), ", ")), notes...)
	}
}

func writeSkipped(p *page, skipped []Skipped) {
	if len(skipped) > 0 {
		p.line("\n# Skipped. No bound allows for these: one that is really sent needs a server or a legacy entry.")
	}
	for _, s := range skipped[:min(len(skipped), listedSkips)] {
		p.line("#   " + strings.TrimSpace(s.label()+" "+s.Name) + ": " + s.Reason)
	}
	if more := len(skipped) - listedSkips; more > 0 {
		p.line(fmt.Sprintf("#   and %d more, which 'mserver import --json' lists", more))
	}
}

func (d *draft) frameKeys(m *message) string {
	keys := "id: " + units.ID(m.id)
	if m.id.IsExtended() {
		keys += ", extended: true"
	}
	if m.open != 0 {
		keys += fmt.Sprintf(", mask: 0x%08X", m.ids().Mask())
	}
	keys += fmt.Sprintf(", size: %d", m.size)
	if d.flags(m) != 0 {
		keys += ", fd: true"
		if m.legacy && m.noBRS {
			keys += ", brs: false"
		}
	}
	return keys
}

func (d *draft) timingKeys(m *message) []string {
	keys := []string{"period: " + units.Duration(m.Period)}
	if m.Burst > 1 {
		keys = append(keys, fmt.Sprintf("burst: %d", m.Burst))
	}
	if m.Jitter > 0 {
		keys = append(keys, "jitter: "+units.Duration(m.Jitter))
	}
	if d.DeadlineIsPeriod {
		keys = append(keys, "deadline: "+units.Duration(m.Period))
	}
	return keys
}
