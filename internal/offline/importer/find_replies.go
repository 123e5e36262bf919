package importer

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// link is an identifier that follows another.
type link struct {
	first, later wire.ID
	delays
}

// findReplies returns the links of a log that look like a message and its reply. Frames that one device
// sends on one timer follow each other too, so a link needs a further sign: a remote frame, a SYNC, a
// row of devices that are numbered alike, or a pause between two frames that have no other link.
func (d *draft) findReplies(log *measurement) (found []link) {
	const mostStreams, firstUnanswered = 512, 0x7E0 // STOP must lose to every reply.
	var ids []wire.ID
	for _, id := range log.ids() {
		s := log.streams[id]
		if len(s.times) < leastFollowed || id.Base() >= firstUnanswered || slices.Contains(d.SkipIDs, id) || slices.Contains(d.LegacyIDs, id) {
			continue
		}
		if delay, ok := follows(s.remoteTimes, s.times); ok && s.size > 0 && s.fd == 0 {
			found = append(found, link{id, id, delay})
		} else {
			ids = append(ids, id)
		}
	}
	if len(ids) > mostStreams {
		return found
	}
	var links []link
	degree := map[wire.ID]int{}
	for _, first := range ids {
		for _, later := range ids {
			if delay, ok := follows(log.streams[first].times, log.streams[later].times); ok && first != later {
				links = append(links, link{first, later, delay})
				degree[first]++
				degree[later]++
			}
		}
	}
	taken := map[wire.ID]bool{}
	take := func(group ...link) {
		if slices.ContainsFunc(group, func(l link) bool { return taken[l.first] || taken[l.later] }) {
			return
		}
		for _, l := range group {
			found, taken[l.first], taken[l.later] = append(found, l), true, true
		}
	}
	for _, id := range ids {
		if size := log.streams[id].size; size == 0 || size == 1 && id == wire.Standard(canopenSync) {
			take(slices.DeleteFunc(slices.Clone(links), func(l link) bool { return l.first != id || isReceivePDO(l) })...)
		}
	}
	for _, row := range rows(links) {
		take(row...)
	}
	for _, l := range links {
		if degree[l.first] == 1 && degree[l.later] == 1 && d.isPair(l, log) {
			take(l)
		}
	}
	return found
}

// isPair judges a link that stands alone. Among many streams some follow each other by chance, so there it must be steadier.
func (d *draft) isPair(l link, log *measurement) bool {
	const few, longestPause, narrowSpread = 8, 1500 * time.Microsecond, 200 * time.Microsecond
	pause := l.median - d.longestFrame(l.later, log.streams[l.later])
	return pause > log.clock.Tick() && pause <= longestPause && (len(log.streams) <= few || l.spread <= narrowSpread)
}

const canopenSync = 0x080

// isReceivePDO reports whether CANopen's master sends the later frame, as it does the SYNC.
func isReceivePDO(l link) bool {
	function := l.later.Value() >> 7
	return l.first == wire.Standard(canopenSync) && !l.later.IsExtended() && function >= 4 && function <= 10 && function%2 == 0
}

// rows returns the groups of links in which evenly numbered messages each have a follower at the same
// distance in number, as 0x001 to 0x006 have in 0x011 to 0x016. The largest come first.
func rows(links []link) (all [][]link) {
	byOffset, followers := map[int64][]link{}, map[wire.ID][]wire.ID{}
	for _, l := range links {
		offset := int64(l.later) - int64(l.first)
		byOffset[offset], followers[l.first] = append(byOffset[offset], l), append(followers[l.first], l.later)
	}
	for _, offset := range slices.Sorted(maps.Keys(byOffset)) {
		if row := byOffset[offset]; len(row) > 1 && isRow(row, followers) {
			all = append(all, row)
		}
	}
	slices.SortStableFunc(all, func(a, b []link) int { return cmp.Compare(len(b), len(a)) })
	return all
}

func isRow(row []link, followers map[wire.ID][]wire.ID) bool {
	step, members := row[1].first-row[0].first, map[wire.ID]bool{}
	for i, l := range row {
		if l.first != row[0].first+wire.ID(i)*step || members[l.first] || members[l.later] {
			return false
		}
		members[l.first], members[l.later] = true, true
	}
	// One device's run of numbers must not be cut in two, and a row may not be a chance part of a larger train.
	head, tail := row[0], row[len(row)-1]
	if head.later == tail.first+step || head.first == tail.later+step || len(row) == 2 && (head.later-head.first)*2 == step {
		return false
	}
	others := map[wire.ID]bool{}
	for first, all := range followers {
		for _, later := range all {
			switch {
			case members[first] && !members[later]:
				others[later] = true
			case members[later] && !members[first]:
				others[first] = true
			}
		}
	}
	return len(others) <= len(row)/3 && !others[tail.first+step] && !others[head.later-step]
}

func (d *draft) rates() wire.Rates {
	return wire.Rates{Nominal: cmp.Or(d.Bitrate, usualBitrate), Data: d.DataBitrate}
}

func (d *draft) longestFrame(id wire.ID, s *stream) time.Duration {
	return d.rates().Time(network.Reply{ID: id, Size: s.size, FD: s.fd > 0 && d.DataBitrate > 0}.Message().WorstSpan())
}
