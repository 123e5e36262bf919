package lease

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

func samples(t testing.TB) (*admission.Plan, []message) {
	n, err := network.Read("test.yaml", strings.NewReader(`
bus: {bitrate: 500k}
nodes: [{name: a, cpu: 50%}, {name: b, cpu: 50%}]
servers: [{name: s, node: a, period: 10ms, messages: [{id: 0x100}]}]
applications: [{name: pipe, period: 10ms, burst: 2, deadline: 1s, jobs: [
  {name: make, budget: 1ms, nodes: [a, b], sends: {id: 0x400, extended: true, size: 3, codec: zs}},
  {name: take, budget: 1ms, trigger: time, nodes: [b]}]}]`))
	require.NoError(t, err)
	p, app := admission.NewPlan(n), n.Applications[0]
	app.Line = 0
	l, err := admission.NewLedger(p).Admit(app)
	require.NoError(t, err)
	return p, []message{
		{kind: kindRequest, token: 1, app: app}, {kind: kindLease, token: 1 << 31, record: record{l, 1, true}},
		{kind: kindAssert, token: 2, record: record{l, 0, false}}, {kind: kindKeep, token: 3}, {kind: kindEnded, token: 4, reason: "too large"},
	}
}

func split(data []byte) (words []trigger.Word) {
	var s splitter
	for s.load(data); s.busy(); {
		words = append(words, s.word())
	}
	return words
}

func join(words []trigger.Word) (messages [][]byte) {
	var j joiner
	for _, w := range words {
		if m := j.add(w); m != nil {
			messages = append(messages, slices.Clone(m))
		}
	}
	return messages
}

func TestMessagesSurviveTheTripAndDoubledWords(t *testing.T) {
	p, all := samples(t)
	for _, want := range all {
		var doubled []trigger.Word
		for _, w := range split(want.encode()) {
			doubled = append(doubled, w, w)
		}
		got, ok := decode(p, join(doubled)[0])
		require.True(t, ok)
		assert.Equal(t, want, got)
	}
}

// These words are the protocol: released nodes depend on them.
func TestDocumentedWords(t *testing.T) {
	assert.Equal(t, []trigger.Word{0b0111_1_0_0000000<<40 | 0x03_CAFEF00D}, split(message{kind: kindKeep, token: 0xCAFEF00D}.encode()))
	assert.Equal(t, []trigger.Word{0b0111_0_0_0000000<<40 | 0x07_00000001, 0b0111_0_0_0000001<<40 | 0x02_6E6F_0000, 0b0111_1_0_0000010<<40 | 0x00_EC4420A9},
		split(message{kind: kindEnded, token: 1, reason: "no"}.encode()))
}

func TestWordsOfTwoMessagesNeverPassForOne(t *testing.T) {
	_, all := samples(t)
	a, b := split(all[1].encode()), split(all[2].encode())
	require.Len(t, b, len(a))
	for cut := 1; cut < len(a); cut++ {
		assert.Empty(t, join(slices.Concat(a[:cut], b[cut:])))
		assert.Empty(t, join(slices.Delete(slices.Clone(a), cut, cut+1)))
	}
}

func TestTheLargestRecordFits(t *testing.T) {
	_, all := samples(t)
	name := strings.Repeat("x", network.MaxJobName)
	stream := *all[0].app.Jobs[0].Output
	stream.Period, stream.ID = network.MaxPeriod, stream.ID|0x1FFF0000
	job := network.Job{Name: name, Budget: time.Hour, Period: time.Hour, Work: time.Hour, Output: &stream, Nodes: slices.Repeat([]int{4000}, network.MaxJobNodes)}
	far := slices.Repeat([]int{6000}, network.MaxJobs)
	app := network.Application{Name: name, Deadline: time.Hour, Period: time.Hour, Burst: network.MaxBurst, Jobs: slices.Repeat([]network.Job{job}, network.MaxJobs)}
	largest := message{kind: kindLease, record: record{&admission.Lease{Application: app, Nodes: far, Places: far, Lateness: 1 << 60, Bound: 1 << 60}, 4000, true}}
	assert.LessOrEqual(t, len(split(largest.encode())), maxWords)
}

type idleHost struct{}

func (idleHost) Opened(Token, *admission.Lease)         {}
func (idleHost) Ready(Token, *admission.Lease)          {}
func (idleHost) Closed(Token, *admission.Lease, string) {}
func (idleHost) Drained(*admission.Lease) bool          { return true }

// FuzzMessage hands any well-framed message to a leader, a follower and a node.
func FuzzMessage(f *testing.F) {
	p, all := samples(f)
	for _, m := range all {
		f.Add(m.encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		leader, follower, client := NewBroker(p, func(Change) {}), NewBroker(p, func(Change) {}), NewClient(p, 1, idleHost{}, 1)
		for _, w := range split(data[:min(len(data), 600)]) {
			leader.Receive(0, 0, w)
			follower.Follow(0, w)
			client.Receive(0, w)
		}
		for _, b := range []*Broker{leader, follower} {
			for b.Tick(time.Minute, true); b.HasWord(); {
				client.Receive(time.Minute, b.Word())
			}
			for l := range b.Leases() {
				require.NoError(t, p.ValidateLease(l))
			}
			for place, server := range b.Ledger().Schedule() {
				require.True(t, place < p.Places() && server.Slot <= p.Room)
			}
		}
		client.Word(time.Hour)
	})
}
