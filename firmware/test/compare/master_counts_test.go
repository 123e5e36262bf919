package compare

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/sim"
)

const watched = `bus: {bitrate: 500k}
codec: plain
reservations: 0
master: {profile: mcu}
servers:
  - {name: motor, node: a, kind: sync, period: 10ms, messages: [{id: 0x101, replies: [{id: 0x201, size: 8, within: 200us}]}]}
  - {name: gauge, node: b, period: 10ms, messages: [{id: 0x102}]}
`

// Each fault must raise its own count, and no other.
func TestMasterCounts(t *testing.T) {
	begin(t)
	type counts struct{ silent, missingReplies, overdue uint32 }
	cases := map[string]counts{
		"": {},
		"faults: [{kind: dead, node: b, from: 100ms}]\n":                     {silent: 1},
		"faults: [{kind: dead, node: motor, from: 105ms, until: 155ms}]\n":   {missingReplies: 5},
		"faults: [{kind: stall, node: master, from: 109ms, until: 112ms}]\n": {overdue: 1},
	}
	sanitized, _ := buildMasters(t, "", []*admission.Plan{load(t, watched)})
	for faults, want := range cases {
		s := newMasterScript(t, load(t, watched+faults), 0, sim.Options{Duration: 400 * time.Millisecond, Seed: 1}, manner{})
		s.calls = append(s.calls, masterRecord{Kind: 'D'})
		out := s.run(t, sanitized)[len(s.want)*masterRecordBytes:]
		count := func(i int) uint32 { return binary.LittleEndian.Uint32(out[i*masterRecordBytes+4:]) }
		assert.Equal(t, want, counts{count(0), count(1), count(2)}, faults)
	}
}
