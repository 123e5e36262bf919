package cheader

import (
	"cmp"
	"slices"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

// stream is an sc_stream.
type stream struct {
	wire.Range
	Use, Owner             string
	ZS, More               bool
	Place, First, Answered int
}

func (t *masterTables) addStreams() {
	n := t.Network
	for place, s := range n.Servers {
		most := 0
		for i, m := range s.Messages {
			row := stream{Range: m.Range(), Use: "SC_GRANTED", Owner: s.Name, ZS: m.Codec == codec.ZS, Place: place, First: len(t.Replies)}
			if s.Kind.Limited() {
				row.Use = "SC_UNGRANTED"
			}
			for _, r := range s.Replies {
				if r.To == i {
					t.Replies = append(t.Replies, r)
					row.Answered++
				}
			}
			t.Streams, most = append(t.Streams, row), max(most, row.Answered)
		}
		if !s.Kind.Ticked() {
			most *= t.MaxGrants
		}
		t.Awaited += most
	}
	// A reply that is missing stays on the list for a silence. The oldest give way if they are more.
	const cycles, mostAwaited = 4, 4096
	t.Awaited = min(cycles*t.Awaited, mostAwaited)
	for _, s := range n.Servers {
		for _, r := range s.Replies {
			ids := r.Message().Range()
			if (r.Open != 0 || t.Route(r.ID).Use == admission.Reply) && !slices.ContainsFunc(t.Streams, func(o stream) bool { return o.Range == ids }) {
				t.Streams = append(t.Streams, stream{Range: ids, Use: "SC_REPLY", Owner: s.Name})
			}
		}
	}
	t.sortStreams()
}

// sortStreams puts single identifiers first, and the ranges of replies last, since they may surround others.
func (t *masterTables) sortStreams() {
	rank := func(s stream) int {
		switch {
		case s.Open == 0:
			return 0
		case s.Use == "SC_REPLY":
			return 2
		}
		return 1
	}
	slices.SortStableFunc(t.Streams, func(a, b stream) int { return cmp.Or(rank(a)-rank(b), compareIDs(a.ID, b.ID)) })
	for i, s := range t.Streams {
		t.Streams[i].More = i+1 < len(t.Streams) && t.Streams[i+1].Range == s.Range
		if s.Open == 0 {
			t.Singles++
		}
	}
}
