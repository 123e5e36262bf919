// Package renumber counts identifiers by their header stuff bits, and proposes the best ones
// for a network file.
package renumber

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Proposal is the result of mserver ids NET.
type Proposal struct {
	// Messages are those of the servers, in arbitration order.
	Messages []Message `json:"messages"`

	Stuff    int `json:"stuff_bits"`
	NewStuff int `json:"new_stuff_bits"`
	Changed  int `json:"changed"`

	// Forbidden counts the messages that have no room outside 0x7F0-0x7FF.
	Forbidden int `json:"forbidden"`

	// FD counts the FD messages, which keep their identifiers and are not listed.
	FD int `json:"fd_messages,omitempty"`

	// Fixed counts the messages that keep their identifiers because devices know them.
	Fixed int `json:"fixed_messages,omitempty"`

	// The proposal takes these to stay, also where the file leaves them to their defaults.
	TriggerID string `json:"trigger_id"`
	StandbyID string `json:"standby_id"`
	StopID    string `json:"stop_id"`

	noMaster bool
}

// Message is the proposal for one identifier. Stuff bits are those of all its frames' headers.
type Message struct {
	ID       string `json:"id"`
	NewID    string `json:"new_id"`
	Name     string `json:"name"`
	Extended bool   `json:"extended"`
	DLCs     []int  `json:"dlcs"`
	Stuff    int    `json:"stuff_bits"`
	NewStuff int    `json:"new_stuff_bits"`

	rank uint32
}

// Propose finds the identifiers for a network's servers that have the fewest header stuff bits.
func Propose(ctx context.Context, n *network.Network) (*Proposal, error) {
	const firstForbidden = 0x7F0
	if n.HasRanges() || n.HasShared() {
		return nil, fmt.Errorf("%s has masks or shared identifiers, whose numbers another protocol fixes; only a file without them can be renumbered", n.File)
	}
	p := &Proposal{TriggerID: units.ID(n.Cycle.TriggerID), StandbyID: units.ID(n.Cycle.StandbyID), StopID: units.ID(n.Cycle.StopID), noMaster: n.NoMaster}
	var ids, fd []analysis.Identifier
	for _, s := range n.Servers {
		for at, m := range s.Messages {
			if m.FD {
				fd, p.FD = append(fd, analysis.Identifier{ID: m.ID}), p.FD+1
				continue
			}
			dlcs, err := wireDLCs(m)
			if err != nil {
				return nil, fmt.Errorf("encode %s: %w", units.ID(m.ID), err)
			}
			id := analysis.Identifier{ID: m.ID, DLCs: dlcs}
			if n.Avoids(m.ID) || slices.ContainsFunc(s.Replies, func(r network.Reply) bool { return r.To == at }) {
				id.DLCs, p.Fixed = nil, p.Fixed+1
			}
			ids = append(ids, id)
			p.Messages = append(p.Messages, Message{
				ID: units.ID(m.ID), Name: s.Name, Extended: m.ID.IsExtended(), DLCs: dlcs, Stuff: stuffBits(m.ID, dlcs), rank: m.ID.Rank(),
			})
		}
	}
	chosen, err := choose(ctx, n, slices.Concat(ids, fd, staying(n)))
	if err != nil {
		return nil, fmt.Errorf("search stopped: %w", err)
	}
	for i := range p.Messages {
		m := &p.Messages[i]
		m.NewID, m.NewStuff = units.ID(chosen[i]), stuffBits(chosen[i], m.DLCs)
		p.Stuff, p.NewStuff = p.Stuff+m.Stuff, p.NewStuff+m.NewStuff
		if m.NewID != m.ID {
			p.Changed++
		}
		if chosen[i].Base() >= firstForbidden {
			p.Forbidden++
		}
	}
	slices.SortFunc(p.Messages, func(a, b Message) int { return cmp.Compare(a.rank, b.rank) })
	return p, nil
}

// choose renumbers ids. One that would land where a device listens or answers stays where it is.
func choose(ctx context.Context, n *network.Network, ids []analysis.Identifier) ([]wire.ID, error) {
	barred := slices.Clone(n.Avoid)
	for _, s := range n.Servers {
		for _, r := range s.Replies {
			barred, ids = append(barred, r.Message().Range()), append(ids, analysis.Identifier{ID: r.ID})
		}
	}
	for {
		chosen, err := analysis.Renumber(ctx, ids)
		if err != nil {
			return nil, err
		}
		free := true
		for i, id := range chosen {
			if id != ids[i].ID && slices.ContainsFunc(barred, func(r wire.Range) bool { return r.Contains(id) }) {
				ids[i].DLCs, free = nil, false
			}
		}
		if free {
			return chosen, nil
		}
	}
}

// wireDLCs returns the DLC of each frame of a message of full size.
func wireDLCs(m network.Message) ([]int, error) {
	message := m.ID.Frame()
	message.Length = uint8(m.Size)
	frames, err := m.Codec.Encode(message, 0)
	var dlcs []int
	for _, f := range frames.Frame[:frames.N] {
		dlcs = append(dlcs, int(f.Length))
	}
	return dlcs, err
}

func stuffBits(id wire.ID, dlcs []int) (total int) {
	for _, dlc := range dlcs {
		total += int(wire.HeaderStuffBits(id, dlc))
	}
	return total
}

// staying returns the identifiers that do not move. Claims use the trigger's base, and a
// default identifier would move if a 29-bit one came onto its base.
func staying(n *network.Network) []analysis.Identifier {
	ids := []analysis.Identifier{{ID: n.Cycle.TriggerID, OwnsBase: true}, {ID: n.Cycle.StandbyID, OwnsBase: true}, {ID: n.Cycle.StopID}}
	for _, node := range n.Nodes {
		if node.HasControl {
			ids = append(ids, analysis.Identifier{ID: node.ControlID, OwnsBase: true})
		}
	}
	for _, l := range n.Legacy {
		ids = append(ids, analysis.Identifier{ID: l.ID})
	}
	// Applications that run at different times may share an identifier.
	seen := map[wire.ID]bool{}
	for _, app := range n.Applications {
		for _, job := range app.Jobs {
			if job.Output != nil && !seen[job.Output.ID] {
				ids, seen[job.Output.ID] = append(ids, analysis.Identifier{ID: job.Output.ID}), true
			}
		}
	}
	return ids
}

// Text returns the result for a terminal.
func (p *Proposal) Text() string {
	t := table.New("server", "DLC", "identifier", ">stuff bits", "proposed", ">stuff bits")
	for _, m := range p.Messages {
		var dlcs []string
		for _, dlc := range m.DLCs {
			dlcs = append(dlcs, strconv.Itoa(dlc))
		}
		proposed := m.NewID
		if proposed == m.ID {
			proposed = "same"
		}
		t.Add(m.Name, strings.Join(dlcs, "+"), m.ID, strconv.Itoa(m.Stuff), proposed, strconv.Itoa(m.NewStuff))
	}
	text := t.String() + "\n"
	if p.Changed == 0 {
		text += fmt.Sprintf("no change: %s is the least in this order\n", units.Count(p.Stuff, "header stuff bit"))
	} else {
		text += fmt.Sprintf("%s in place of %d, with %s changed and the same order\n",
			units.Count(p.NewStuff, "header stuff bit"), p.Stuff, units.Count(p.Changed, "identifier"))
	}
	if p.Changed > 0 && !p.noMaster {
		text += fmt.Sprintf("it assumes cycle: {trigger_id: %s, standby_id: %s, stop_id: %s}\n", p.TriggerID, p.StandbyID, p.StopID)
	}
	if p.Fixed > 0 {
		text += fmt.Sprintf("not moved: %s with replies or in bus.avoid, which devices know\n", units.Count(p.Fixed, "message"))
	}
	if p.FD > 0 {
		text += fmt.Sprintf("not moved: %s, since the search knows only classic headers\n", units.Count(p.FD, "CAN FD message"))
	}
	if p.Forbidden > 0 {
		text += fmt.Sprintf("no room to move %s out of 0x7F0-0x7FF, which CAN 2.0 forbids\n", units.Count(p.Forbidden, "identifier"))
	}
	return text
}
