package compare

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/zscodec"
)

// These tests cover what the Go node has no counterpart for.

const small = `
bus: {bitrate: 500k}
servers:
  - {name: refuse, node: ecu, period: 10ms, queue: 1, messages: [{id: 0x100, codec: plain}]}
  - {name: oldest, node: ecu, period: 10ms, queue: 1, overflow: drop_oldest, messages: [{id: 0x101, codec: plain}]}
  - {name: latest, node: ecu, period: 10ms, overflow: keep_latest, messages: [{id: 0x102, codec: plain}]}
  - {name: turns, node: ecu, period: 10ms, messages: [{id: 0x103, codec: plain}, {id: 0x104, codec: plain}]}
  - {name: wanted, node: other, period: 10ms, messages: [{id: 0x200}]}
  - {name: unwanted, node: other, period: 10ms, messages: [{id: 0x201, size: 2, codec: xor}]}
`

// lone scripts a C node that a master has just confirmed.
type lone struct {
	script
	plan  *admission.Plan
	now   uint32
	cycle uint8

	sanitized driver
}

func newLone(t *testing.T, text string, receive []string) *lone {
	begin(t)
	l := &lone{plan: load(t, text), now: 1000}
	header, err := cheader.Generate(l.plan, cheader.Options{Node: "ecu", Prefix: "n0", Receive: receive})
	require.NoError(t, err)
	l.sanitized, _ = build(t, header)
	l.call(record{kind: callInit, value: l.now})
	l.receive(trigger.Claim(l.plan.Network.Cycle.TriggerID, 0, l.plan.Digest()), 0)
	return l
}

func (l *lone) receive(f can.Frame, dropped uint32) {
	l.call(withFrame(callReceive, l.now, f))
	l.expect(record{kind: callReceive, value: dropped})
}

func (l *lone) words(n int, places ...int) (frames []can.Frame) {
	l.cycle++
	cycle := l.plan.Network.Cycle
	for _, w := range (trigger.Trigger{Cycle: l.cycle, Nibble: trigger.Nibble(l.plan.Digest(), l.cycle), Grants: places}).Append(nil, n) {
		frames = append(frames, w.Frame(cycle.Codec, cycle.TriggerID))
	}
	return frames
}

func (l *lone) grant(places ...int) { l.receive(l.words(1, places...)[0], 0) }

func (l *lone) offer(f can.Frame, result uint32) {
	l.call(withFrame(callOffer, 0, f))
	l.expect(record{kind: callOffer, value: result})
}

func (l *lone) poll(room uint32, sent ...can.Frame) {
	l.call(record{kind: callPoll, id: room, value: l.now})
	for _, f := range sent {
		l.expect(withFrame(resultFrame, 0, f))
	}
	l.expect(record{kind: resultWait, value: anything})
	l.expect(record{kind: callPoll, value: scStates[ec.Scheduled]})
}

func numbered(id uint32, number byte) can.Frame {
	return can.Frame{ID: id, Length: 1, Data: can.Data{number}}
}

func TestGrantedMessageKeepsItsSlot(t *testing.T) {
	l := newLone(t, small, []string{"wanted"})
	for id := range uint32(3) {
		l.offer(numbered(0x100+id, 1), scQueued)
	}
	l.grant(0, 1, 2)
	l.poll(0)
	l.offer(numbered(0x100, 2), scFull)
	l.offer(numbered(0x101, 2), scDisplaced)
	l.offer(numbered(0x102, 2), scDisplaced)
	l.poll(roomy, numbered(0x100, 1), numbered(0x101, 2), numbered(0x102, 2))
	l.grant(0, 1, 2)
	l.poll(roomy)
	l.check(t, l.sanitized)
}

func TestMessagesGoBackOldestFirst(t *testing.T) {
	l := newLone(t, small, []string{"wanted"})
	l.offer(numbered(0x104, 1), scQueued)
	l.offer(numbered(0x103, 2), scQueued)
	l.grant(3, 3)
	l.poll(0)
	l.grant(3)
	l.poll(roomy, numbered(0x104, 1))
	l.check(t, l.sanitized)
}

func TestOlderClockReadingIsNoSilence(t *testing.T) {
	l := newLone(t, small, []string{"wanted"})
	l.offer(numbered(0x100, 1), scQueued)
	l.grant(0)
	l.now--
	l.poll(roomy, numbered(0x100, 1))
	l.check(t, l.sanitized)
}

func TestLossesAreCounted(t *testing.T) {
	l := newLone(t, small, []string{"wanted"})
	l.receive(numbered(0x201, 1), droppedUnknown)
	parts, _, err := zscodec.Encode(can.Frame{ID: 0x200, Length: 8}, 0)
	require.NoError(t, err)
	l.receive(parts[0], 0)
	l.call(record{kind: callMissed})
	l.receive(parts[1], 0)
	l.receive(l.words(2)[0], 0)
	l.receive(l.words(2)[0], 0)
	l.receive(l.words(2)[1], 0)
	l.call(record{kind: callDrops})
	l.expect(record{kind: callDrops, value: 2<<16 | 1})
	l.check(t, l.sanitized)
}

func TestAssertionsNoticeMisuse(t *testing.T) {
	begin(t)
	header, err := cheader.Generate(load(t, byIdentifier), cheader.Options{Node: "ecu", Prefix: "n0"})
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nodes.h"), header, 0o600))
	program := filepath.Join(dir, "misuse")
	compile(t, "FIRMWARE_SANITIZED", "-I", dir, "-o", program, "../misuse.c")
	require.NoError(t, exec.CommandContext(t.Context(), program, "none").Run())
	for rule, assertion := range map[string]string{"start": "->tables", "overlap": "->busy", "differ": "frame != message"} {
		out, err := exec.CommandContext(t.Context(), program, rule).CombinedOutput()
		require.Error(t, err, rule)
		require.Regexp(t, "Assertion .*"+assertion, string(out))
	}
}

// Headers compile together, as C and as C++, whatever the names in the file.
func TestHeadersCompile(t *testing.T) {
	begin(t)
	plan := load(t, `
bus: {bitrate: 500k}
nodes: [{name: "idle"}, {name: int, controller: priority}]
servers:
  - {name: "*/ #error /*", node: "sc", period: 10ms, messages: [{id: 0x100}]}
  - {name: "a??/", node: "7 \"größe\" \\", period: 10ms, messages: [{id: 0x101}]}
  - {name: "A", node: "*/", period: 10ms, messages: [{id: 0x102}]}
  - {name: "a_101", node: "int", kind: express, period: 1h, burst: 1000, max_age: 10000h, messages: [{id: 0x103}]}
  - {name: "前", node: "zs_", period: 10ms, messages: [{id: 0x104}, {id: 0x104, extended: true}]}
`)
	var text []byte
	for _, node := range plan.Network.Nodes {
		options := cheader.Options{Node: node.Name}
		if node.Name == "idle" {
			options.Receive = []string{}
		}
		header, err := cheader.Generate(plan, options)
		require.NoError(t, err)
		text = append(append(text, header...), header...)
	}
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "all.h"), text, 0o600))
	source := filepath.Join(dir, "main.c")
	require.NoError(t, os.WriteFile(source, []byte("#include \"all.h\"\nint main(void) { return INT_ID_A_101 != 0x103; }\n"), 0o600))
	compile(t, "FIRMWARE_SANITIZED", "-o", filepath.Join(dir, "main"), source)
	compile(t, "FIRMWARE_CXX", "-fsyntax-only", source)
}
