package ec_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// stage holds the one machine of a scenario. The scenario plays the rest of the bus.
type stage struct {
	t    *testing.T
	text strings.Builder
	file map[string]string
	plan *admission.Plan

	// The words of the command in hand: those with "=" or of stageFlags, and the rest.
	options map[string]string
	args    []string

	performance
}

// performance is what starts afresh with each machine.
type performance struct {
	node     *ec.Node
	master   *ec.Master
	now, due time.Duration
	state    string
	heldUp   bool

	// takes is how many more frames the controller takes, or negative for all.
	takes int
	cycle uint8

	watch
}

var stageFlags = []string{"standby", "foreign", "first", "second", "twice", "early-echo", "ticks"}

var eventNames = map[ec.EventKind]string{
	ec.Leads: "leads", ec.Follows: "follows", ec.NoEcho: "no echo", ec.Ungranted: "ungranted frame", ec.MostlyLate: "mostly late",
	ec.Mismatch: "another network file", ec.Stranger: "unknown identifier",
}

func newStage(t *testing.T) *stage {
	return &stage{t: t, file: map[string]string{
		"bus:": "{bitrate: 500k}", "cycle:": "{length: 3ms, guard: 200us}", "reservations:": "0",
		"nodes:": "[{name: a, fallback: hold}, {name: b}]",
		"servers:": `[
  {name: slow, node: a, period: 20ms, messages: [{id: 0x120, size: 2, codec: plain}]},
  {name: fast, node: a, period: 10ms, messages: [{id: 0x100, size: 2, codec: plain}]},
  {name: long, node: a, period: 20ms, messages: [{id: 0x110, size: 8, codec: zs}]},
  {name: peer, node: b, period: 20ms, messages: [{id: 0x200, size: 2, codec: plain}, {id: 0x210, size: 8, codec: zs}]}]`,
	}}
}

func (s *stage) say(format string, args ...any) {
	s.text.WriteString(outputMark + fmt.Sprintf(format, args...) + "\n")
}

func (s *stage) do(words []string) {
	if words[0] == "file" {
		s.file[words[1]] = strings.Join(words[2:], " ")
		return
	}
	s.options, s.args = map[string]string{}, nil
	for _, word := range words[1:] {
		if key, value, ok := strings.Cut(word, "="); ok || slices.Contains(stageFlags, word) {
			s.options[key] = value
		} else {
			s.args = append(s.args, word)
		}
	}
	command := map[string]func(){
		"node": s.start, "master": s.start, "digest": s.digest, "roster": s.roster, "read": s.read,
		"hear": s.hearFrames, "trigger": s.trigger, "word": s.word, "claim": s.claim, "stop": s.stop, "message": s.message,
		"offer": s.offer, "answer": s.answer, "echo": s.echo, "wait": s.wait, "controller": s.controller, "counts": s.counts,
		"hold-up": func() { s.heldUp = true }, "resume": s.resume, "overrun": s.overrun, "link-down": s.reset, "link-up": s.reset,
		"next": s.next, "until-grant": s.untilGrant, "use-grants": s.useGrants, "busy": s.busy, "spacing": s.spacing,
	}[words[0]]
	require.NotNil(s.t, command, "unknown command %q", words[0])
	for range s.number("times", 1) {
		command()
	}
}

func (s *stage) has(option string) bool {
	_, ok := s.options[option]
	return ok
}

func (s *stage) number(option string, otherwise int) int {
	if !s.has(option) {
		return otherwise
	}
	n, err := strconv.Atoi(s.options[option])
	require.NoError(s.t, err)
	return n
}

func (s *stage) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	require.NoError(s.t, err)
	return d
}

func (s *stage) load() {
	var text string
	for _, key := range slices.Sorted(maps.Keys(s.file)) {
		text += key + " " + s.file[key] + "\n"
	}
	n, err := network.Read("scenario.yaml", strings.NewReader(text))
	require.NoError(s.t, err)
	s.plan = admission.NewPlan(n)
}

func (s *stage) digest() {
	s.load()
	s.say("%08x", s.plan.Digest())
}

// start starts the named node, or with no name a master.
func (s *stage) start() {
	s.load()
	s.performance = performance{takes: -1, watch: watch{earlyEcho: s.has("early-echo")}}
	var margin time.Duration
	if s.has("margin") {
		margin = s.duration(s.options["margin"])
	}
	if len(s.args) > 0 {
		s.node = ec.NewNode(s.plan, s.plan.Network.NodeIndex(s.args[0]), ec.NodeOptions{Ticks: s.listener(), Margin: margin, WatchLag: true, Observer: s.observe}, 0)
	} else {
		s.master = ec.NewMaster(s.plan, ec.MasterOptions{Standby: s.has("standby"), Margin: margin, WatchLag: true, Seed: 1, Observer: s.observe}, 0)
	}
	s.step()
}

func (s *stage) observe(e ec.Event) {
	switch name := eventNames[e.Kind]; {
	case name == "": // The change of state says it.
	case e.ID != 0:
		s.say("reports: %s, %s", name, e.ID)
	default:
		s.say("reports: %s", name)
	}
}

func (s *stage) noteState() {
	var state string
	if s.node != nil {
		state = string(s.node.State())
	} else {
		state = string(s.master.Role())
	}
	if state != s.state {
		s.state = state
		s.say("is %s", state)
	}
}

func (s *stage) step() {
	if s.heldUp {
		return
	}
	if s.master != nil {
		s.due = s.master.Step(s.now)
		s.noteState()
		return
	}
	s.due = s.node.Step(s.now)
	s.noteState()
	for o := s.node.PeekWire(); o != nil && s.takes != 0; o = s.node.PeekWire() {
		s.node.Pop()
		s.takes--
		switch {
		case !o.Ends:
			s.say("sends a first frame on %s", o.Frame.ID)
		case o.Frame != o.Message.Frame:
			s.say("sends the last frame of %s", o.Message.Frame)
		default:
			s.say("sends %s", o.Frame)
		}
	}
}

func (s *stage) hear(f wire.Frame) {
	if s.master != nil {
		s.carry(f)
		s.master.ReceivedWire(s.now, &f)
	} else if message := s.node.ReceivedWire(s.now, &f); message != nil {
		s.say("delivers %s", message)
	}
	s.step()
}

func (s *stage) frame(text string) wire.Frame {
	f, err := wire.ParseFrame(text)
	require.NoError(s.t, err)
	return f
}

func (s *stage) words() trigger.Format {
	return trigger.Format{Codec: s.plan.Network.Cycle.Codec, FD: s.plan.Network.Cycle.FD}
}

func (s *stage) hearFrames() {
	for _, text := range s.args {
		s.hear(s.frame(text))
	}
}

func (s *stage) heardDigest() uint32 {
	if s.has("foreign") {
		return ^s.plan.Digest()
	}
	return s.plan.Digest()
}

func (s *stage) hearWord(w trigger.Word) {
	c := s.plan.Network.Cycle
	id := c.TriggerID
	if s.has("standby") {
		id = c.StandbyID
	}
	s.hear(s.words().Frame(w, id))
	if s.has("twice") {
		s.hear(s.words().Frame(w, id))
	}
}

func (s *stage) place(server string) int {
	place := slices.IndexFunc(s.plan.Network.Servers, func(other network.Server) bool { return other.Name == server })
	require.GreaterOrEqual(s.t, place, 0, "no server %q", server)
	return place
}

func (s *stage) trigger() {
	s.cycle = uint8((int(s.cycle) + 1 + s.number("skip", 0)) % trigger.Cycles)
	t := trigger.Trigger{Cycle: s.cycle, Nibble: trigger.Nibble(s.heardDigest(), s.cycle)}
	for _, server := range s.args {
		t.Grants = append(t.Grants, s.place(server))
	}
	slices.Sort(t.Grants)
	s.hearWord(t.Append(nil, 1)[0])
}

// word takes a word's first bits, in which dddd stands for the nibble of its cycle.
func (s *stage) word() {
	bits := (strings.Join(s.args, "") + strings.Repeat("0", 53))[:53]
	cycle, err := strconv.ParseUint(bits[4:8], 2, 8)
	require.NoError(s.t, err)
	w, err := strconv.ParseUint(strings.Replace(bits, "dddd", fmt.Sprintf("%04b", trigger.Nibble(s.plan.Digest(), uint8(cycle))), 1), 2, 64)
	require.NoError(s.t, err)
	s.hearWord(trigger.Word(w))
}

// read shows what the frames of a trigger hold.
func (s *stage) read() {
	s.load()
	var reader trigger.Reader
	for _, text := range s.args {
		w, ok := s.words().Read(new(s.frame(text)))
		if !ok {
			s.say("no word")
		} else if t, result := reader.Read(w); result == trigger.Complete {
			s.say("cycle %d, nibble %x, grants %v", t.Cycle, t.Nibble, t.Grants)
		}
	}
}

func (s *stage) claim() {
	s.hear(wire.FromCAN(trigger.Claim(s.plan.Network.Cycle.TriggerID, 1, s.heardDigest())))
}

func (s *stage) stop() { s.hear(wire.Frame{ID: s.plan.Network.Cycle.StopID}) }

// message puts a message on the bus in its identifier's code.
func (s *stage) message() {
	m := s.frame(s.args[0])
	route := s.plan.Route(m.ID)
	var frames [2]wire.Frame
	n, err := codec.Encode(s.plan.Network.Servers[route.Index].Messages[route.Message].Codec, &frames, &m, 0)
	require.NoError(s.t, err)
	for i, f := range frames[:n] {
		if !s.has([]string{"second", "first"}[i]) {
			s.hear(f)
		}
	}
}

func (s *stage) offer() {
	for _, text := range s.args {
		if err := s.node.OfferWire(ec.WireMessage{Frame: s.frame(text), At: s.now}); err != nil {
			s.say("refuses %s: %v", text, err)
		}
	}
	s.step()
}

func (s *stage) echo() {
	for _, text := range s.args {
		s.node.Sent(frame(text))
		s.step()
	}
}

func (s *stage) wait() {
	end := s.now + s.duration(s.args[0])
	for more := !s.heldUp; more; {
		more = s.advance(end)
	}
	s.now = max(s.now, end)
}

// advance does the next thing that is due by end, and reports whether there was one.
func (s *stage) advance(end time.Duration) bool {
	if s.master != nil && s.now <= end && s.transmit() {
		return true
	}
	if s.due > end {
		return false
	}
	s.now = max(s.now, s.due)
	s.step()
	return true
}

func (s *stage) controller() {
	s.takes = s.number("takes", -1)
	s.step()
}

func (s *stage) resume() {
	s.heldUp = false
	s.step()
}

func (s *stage) overrun() {
	if s.master != nil {
		s.master.Missed()
	} else {
		s.node.Missed()
	}
}

func (s *stage) reset() {
	if s.master != nil {
		s.master.Reset(s.now)
	} else {
		s.node.Reset(s.now)
	}
	s.step()
}

// counts shows the named fields of the machine's counts, or of the master's for one server.
func (s *stage) counts() {
	var stats reflect.Value
	switch {
	case s.has("server") && s.node != nil:
		stats = s.nodeCounts(s.place(s.options["server"]))
	case s.has("server"):
		stats = reflect.ValueOf(s.master.Stats().Servers[s.place(s.options["server"])])
	case s.master != nil:
		stats = reflect.ValueOf(s.master.Stats())
	default:
		stats = reflect.ValueOf(s.node.Stats())
	}
	for _, name := range s.args {
		s.say("%s: %d", name, stats.FieldByName(name).Uint())
	}
}

func millis(d time.Duration) string { return units.Millis(d) + " ms" }
