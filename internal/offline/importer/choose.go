package importer

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// choose applies the options and the network file's limits to every message.
func (d *draft) choose() error {
	if err := d.checkChoices(); err != nil {
		return err
	}
	first := map[wire.ID]*message{}
	listed := map[bool]int{}
	var recoded, recodedFD, switched []wire.ID
	for _, m := range d.messages {
		if m.skipped == "" {
			m.skipped = d.place(m)
		}
		if m.skipped == "" {
			m.skipped = d.choosePeriod(m)
		}
		switch {
		case m.skipped != "":
			continue
		case first[m.id] != nil:
			m.skipped = fmt.Sprintf("the same identifier as the message on line %d", first[m.id].line)
			continue
		case listed[m.legacy] == network.MaxServers:
			m.skipped = fmt.Sprintf("past the limit of %d in a network file", network.MaxServers)
			continue
		}
		first[m.id] = m
		listed[m.legacy]++
		m.codec = d.Codec
		switch flags := d.flags(m); {
		case m.legacy:
		case codec.Check(d.Codec, flags) != nil:
			m.codec, recodedFD = codec.Plain, append(recodedFD, m.id)
		case m.size > codec.MaxSize(d.Codec, flags):
			m.codec, recoded = codec.Plain, append(recoded, m.id)
		}
		if d.flags(m) != 0 && m.noBRS && !m.legacy {
			switched = append(switched, m.id)
		}
	}
	d.warnOfIDs(recoded, fmt.Sprintf("left plain, since %s carries at most %d bytes", d.Codec.Name(), d.Codec.MaxSize()))
	d.warnOfIDs(recodedFD, fmt.Sprintf("left plain, since %s is %v", d.Codec.Name(), codec.ErrClassicOnly))
	d.warnOfIDs(switched, "not always at the data bit rate in the input, which a server's FD messages are")
	d.giveNames()
	return nil
}

// flags returns [wire.FD] for a message that is imported as an FD message.
func (d *draft) flags(m *message) wire.Flags {
	if m.fd && d.DataBitrate > 0 {
		return wire.FD
	}
	return 0
}

// checkChoices refuses a node or an identifier that the input lacks, which is a slip of the hand.
func (d *draft) checkChoices() error {
	nodes := map[string]bool{}
	for _, m := range d.messages {
		for _, sender := range m.senders {
			nodes[sender] = true
		}
		if m.hasID && len(m.senders) == 0 {
			nodes[unassigned] = true
		}
	}
	names := slices.Sorted(maps.Keys(nodes))
	for _, name := range slices.Concat(d.SkipNodes, d.LegacyNodes) {
		if !containsName(names, name) {
			return fmt.Errorf("no node %q sends a message in %s; its transmitters are %s", name, d.source, firstOf(names, 60))
		}
	}
	for _, id := range slices.Concat(d.SkipIDs, d.LegacyIDs) {
		if !d.seen[id] {
			return fmt.Errorf("%s has no identifier %s; write it in hex as trace prints it, with 8 digits for 29 bits", d.source, units.ID(id))
		}
	}
	return nil
}

func containsName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// place finds the message's node, or returns why it is skipped.
func (d *draft) place(m *message) (skipped string) {
	senders := m.senders
	if len(senders) == 0 {
		senders = []string{unassigned}
	}
	left := slices.DeleteFunc(slices.Clone(senders), func(name string) bool { return containsName(d.SkipNodes, name) })
	switch {
	case slices.Contains(d.SkipIDs, m.id):
		return "left out by --skip-id"
	case len(left) == 0:
		return "node " + printable(senders[0]) + " is left out by --skip-node"
	}
	// One sender that ignores grants is enough to make the message legacy.
	sender := slices.IndexFunc(left, func(name string) bool { return containsName(d.LegacyNodes, name) })
	m.legacy, sender = sender >= 0 || slices.Contains(d.LegacyIDs, m.id), max(sender, 0)
	m.node = left[sender]
	if others := slices.Delete(left, sender, sender+1); len(others) > 0 {
		m.notes = append(m.notes, "also sent by "+firstOf(others, 4))
	}
	return ""
}

func (d *draft) choosePeriod(m *message) (skipped string) {
	switch {
	case m.Period == 0 && d.DefaultPeriod == 0:
		return noPeriod + m.noPeriod
	case m.Period == 0:
		m.Period, m.assumed, m.notes = d.DefaultPeriod, true, append(m.notes, "--default-period, ASSUMED: "+m.noPeriod)
	case m.Period < network.MinPeriod:
		return "a cycle time below " + units.Duration(network.MinPeriod)
	case m.Period > network.MaxPeriod:
		m.Period, m.notes = network.MaxPeriod, append(m.notes, "cycle time "+units.Duration(m.Period))
	}
	return ""
}

// noPeriod begins the reason of every message that a period would bring in.
const noPeriod = "no period: "

// trialPeriod returns a round period at which the messages that have none would fit the bus
// easily, or 0 if there are no such messages.
func (d *draft) trialPeriod() time.Duration {
	// Two of the longest frames for each message, in half of the bus's time.
	each := 2 * 2 * wire.Rates{Nominal: d.Bitrate, Data: d.DataBitrate}.LongestTime()
	var need time.Duration
	for _, m := range d.messages {
		if strings.HasPrefix(m.skipped, noPeriod) {
			need += each
		}
	}
	if need == 0 {
		return 0
	}
	period := 100 * time.Millisecond
	for i := 0; period < need && period < time.Minute; i++ {
		period = period * [...]time.Duration{4, 5, 4}[i%3] / 2 // 100, 200, 500, 1000
	}
	return period
}

// imported returns the legacy or the scheduled messages, in arbitration order.
func (d *draft) imported(legacy bool) []*message {
	all := slices.DeleteFunc(slices.Clone(d.messages), func(m *message) bool { return m.skipped != "" || m.isReply || m.legacy != legacy })
	slices.SortFunc(all, func(a, b *message) int { return byRank(a.id, b.id) })
	return all
}
