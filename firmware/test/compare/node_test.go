package compare

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNode(t *testing.T) {
	begin(t)
	var subjects []subject
	var headers [][]byte
	for i := range subjectCount {
		subjects = append(subjects, newSubject(t, i))
		headers = append(headers, subjects[i].header)
	}
	sanitized, m3 := build(t, headers[:firstWithFD]...)
	sanitizedFD, m3FD := buildAs(t, "_FD", headers...)

	scenarios := []struct {
		name string
		runs int
		play func(*testing.T, *nodePair, dice)
	}{
		{"calm", 1, func(t *testing.T, p *nodePair, d dice) { p.replay(d, p.simulate(t, p.text, d.Uint64()), false) }},
		{"faults", 1, func(t *testing.T, p *nodePair, d dice) {
			p.replay(d, p.simulate(t, p.text+faults(d), d.Uint64()), false)
		}},
		{"rough", 1, func(t *testing.T, p *nodePair, d dice) {
			p.replay(d, p.simulate(t, p.text+faults(d), d.Uint64()), true)
		}},
		{"mismatch", 1, func(t *testing.T, p *nodePair, d dice) {
			for _, text := range append(p.strangers(), p.text) {
				events := p.simulate(t, text, d.Uint64())
				// Half of the time the node does not hear the master's claim.
				p.replay(d, events[pick(d, 0, 50):len(events)/4], false)
				p.now += pick(d, 0, 3*p.silence())
			}
		}},
		{"random", 2, func(_ *testing.T, p *nodePair, d dice) { p.random(d, 10_000) }},
	}
	seen, ran, planned := tally{}, 0, 0
	for number, scenario := range scenarios {
		planned += scenario.runs
		t.Run(scenario.name, func(t *testing.T) {
			for _, s := range subjects {
				for run := range scenario.runs {
					t.Run(fmt.Sprintf("%d.%d", s.index, run), func(t *testing.T) {
						d := newDice(number<<16 | s.index<<8 | run)
						p := newNodePair(s, d, seen)
						scenario.play(t, p, d)
						p.expectSyncCounts()
						drivers := []driver{sanitized, m3}
						switch {
						case s.fd:
							drivers = []driver{sanitizedFD, m3FD}
						case (s.index+number+run)%3 == 0: // A classic header serves the FD build too.
							drivers[0] = sanitizedFD
						}
						for _, each := range drivers {
							p.check(t, each)
						}
						seen["calls"] += p.len()
						seen["messages expired"] += int(p.expired())
						ran++
					})
				}
			}
		})
	}
	for _, what := range slices.Sorted(maps.Keys(seen)) {
		t.Logf("%8d %s", seen[what], what)
	}
	if ran < len(subjects)*planned {
		return // Only some runs were asked for.
	}
	require.Greater(t, seen["frames received"], cases)
	for _, what := range []string{
		"frames sent while scheduled", "frames sent while masterless", "polls while mismatched", "polls while joining",
		"polls that filled the controller", "messages delivered from two frames", "messages displaced", "offers to a full queue",
		"express messages sent", "sync messages sent", "background messages sent", "messages expired",
		"remote messages sent", "masked messages sent", "shared messages sent", "FD messages sent", "two-frame FD messages sent",
		"remote messages delivered", "masked messages delivered", "shared messages delivered", "FD messages delivered", "two-frame FD messages delivered",
		"messages released at a tick", "sync messages missing", "sync messages late", "ticks after the cycle number has wrapped",
		"losses of the link", "messages of others' reservations, which only Go delivers",
	} {
		require.Greater(t, seen[what], 200, what)
	}
}
