package compare

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/internal/rig/campaign"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

var masterCases = flag.Uint64("masters", 50, "how many of the campaign's networks the masters are compared on, up to 250")

// origin is where the clock of the C master starts.
const origin = time.Duration(1 << 50)

// masterRecord is a call to ../master_driver.c, or a result. The calls are
//
//	I  start master Size with the seed ID, as a standby if Flags is 1
//	R  a frame is received, T is sent, M frames were missed, L reset
//	S  poll, with Room in the controller → f for each frame, then w with the wait in ID and the role in Flags
//	C  → c for each of five counts, and D for three that the Go master lacks
//
// Time is in nanoseconds, or the complement of a reading in microseconds.
type masterRecord struct {
	Kind, Size, Flags, Room uint8
	ID                      uint32
	Time                    int64
	Data                    [wire.MaxFDSize]byte
}

const masterRecordBytes = 80

func frameRecord(kind uint8, f *wire.Frame) masterRecord {
	first, _ := withWire(kind, 0, f)
	return masterRecord{Kind: kind, Size: f.Length, Flags: first.flags, ID: first.id, Data: f.Data}
}

func (r masterRecord) String() string {
	return fmt.Sprintf("%c %08X %d %X at %d", r.Kind, r.ID, r.Flags, r.Data[:min(r.Size, wire.MaxFDSize)], r.Time)
}

// masterScript is what the masters of one run were told, and what the Go master made of it.
type masterScript struct {
	name        string
	calls, want []masterRecord
	after       []int
	frames      int
	takeovers   uint64
}

func (s *masterScript) expect(r masterRecord) {
	s.want, s.after = append(s.want, r), append(s.after, len(s.calls))
}

// manner is how calls are played. Unless it is the zero value, the master strays from the simulator's.
type manner struct {
	// coarse gives both masters whole microseconds, which for the C master soon wrap.
	coarse bool

	// cramped fills the controller now and then.
	cramped *rand.Rand

	// stale repeats an old trigger of the predecessor after each claim.
	stale bool
}

// play gives one master's calls, from its start to its next, to a new Go master.
func (s *masterScript) play(plan *admission.Plan, index int, calls []sim.MasterCall, how manner) {
	start := calls[0]
	m := ec.NewMaster(plan, ec.MasterOptions{Standby: start.Master > 0, Seed: start.Seed}, origin)
	nonce := rand.New(rand.NewPCG(start.Seed, 0)).Uint32()
	s.calls = append(s.calls, masterRecord{Kind: 'I', Size: uint8(index), Flags: uint8(min(start.Master, 1)), ID: nonce, Time: int64(origin)})
	lead := time.Duration(0)
	if how.coarse {
		// Three idle steps bring the clock to the brink of its wrap.
		lead = (1<<32 - 1<<16) * time.Microsecond
		idle := func(part time.Duration) sim.MasterCall {
			return sim.MasterCall{Kind: sim.CallReset, At: start.At - lead*part/3}
		}
		calls = slices.Insert(slices.Clone(calls), 1, idle(2), idle(1), idle(0))
	}
	if how.stale {
		calls = withStaleTriggers(plan, calls)
	}
	for _, call := range calls[1:] {
		at, r := call.At-start.At+lead, frameRecord(" RTSML"[call.Kind], &call.Frame)
		r.Time, r.Room = int64(origin+at), 255
		if how.coarse {
			at = at.Truncate(time.Microsecond)
			r.Time = ^at.Microseconds()
		}
		if how.cramped != nil && how.cramped.IntN(8) == 0 {
			r.Room = uint8(how.cramped.IntN(2))
		}
		if call.Kind == sim.CallSent && m.PeekWire() != nil { // No echo comes before the controller has the frame.
			s.calls = append(s.calls, masterRecord{Kind: 'S', Room: 255, Time: r.Time})
			s.step(m, origin+at, 255)
		}
		s.calls = append(s.calls, r)
		at += origin
		switch call.Kind {
		case sim.CallReceived:
			m.ReceivedWire(at, &call.Frame)
		case sim.CallSent:
			m.SentWire(at, &call.Frame)
		case sim.CallMissed:
			m.Missed()
		case sim.CallReset:
			m.Reset(at)
		default:
			s.step(m, at, r.Room)
		}
	}
	stats, late := m.Stats(), uint64(0)
	for _, node := range stats.Nodes {
		late += node.Late
	}
	s.calls = append(s.calls, masterRecord{Kind: 'C'})
	for _, count := range []uint64{stats.Cycles, stats.Claims, late, stats.MissedEchoes, stats.Slips} {
		s.expect(masterRecord{Kind: 'c', ID: uint32(count)})
	}
	if start.Master > 0 {
		s.takeovers += stats.Claims
	}
}

func (s *masterScript) step(m *ec.Master, at time.Duration, room uint8) {
	wait := min(m.Step(at)-at, time.Second)
	for ; room > 0 && m.PeekWire() != nil; room-- {
		s.expect(frameRecord('f', m.PeekWire()))
		m.Pop()
		s.frames++
	}
	role := slices.Index([]ec.Role{ec.Listening, ec.Claiming, ec.Leading}, m.Role())
	s.expect(masterRecord{Kind: 'w', ID: uint32((wait + time.Microsecond - 1).Microseconds()), Flags: uint8(role)})
}

// newMasterScript simulates a network, which is the index-th of its driver.
func newMasterScript(t *testing.T, plan *admission.Plan, index int, options sim.Options, manners ...manner) *masterScript {
	var lives [][]sim.MasterCall
	current := map[int]int{}
	options.OnMasterCall = func(call sim.MasterCall) {
		if call.Kind == sim.CallStart {
			current[call.Master], lives = len(lives), append(lives, nil)
		}
		lives[current[call.Master]] = append(lives[current[call.Master]], call)
	}
	_, err := sim.Run(t.Context(), plan, options)
	require.NoError(t, err)
	s := &masterScript{name: plan.Network.File}
	for _, how := range manners {
		for _, calls := range lives {
			s.play(plan, index, calls, how)
		}
	}
	return s
}

func (s *masterScript) input() *bytes.Reader {
	in := make([]byte, 0, len(s.calls)*masterRecordBytes)
	for i := range s.calls {
		r := &s.calls[i]
		in = binary.LittleEndian.AppendUint32(append(in, r.Kind, r.Size, r.Flags, r.Room), r.ID)
		in = append(binary.LittleEndian.AppendUint64(in, uint64(r.Time)), r.Data[:]...)
	}
	return bytes.NewReader(in)
}

func (s *masterScript) run(t *testing.T, d driver) []byte {
	cmd := exec.CommandContext(t.Context(), d.command[0], d.command[1:]...)
	var stderr strings.Builder
	cmd.Stdin, cmd.Stderr = s.input(), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%s, %s build: %s", s.name, d.name, &stderr)
	return out
}

// check reports the first result that differs.
func (s *masterScript) check(t *testing.T, d driver) {
	out := s.run(t, d)
	for i, want := range s.want[:min(len(s.want), len(out)/masterRecordBytes)] {
		raw := out[i*masterRecordBytes:]
		got := masterRecord{Kind: raw[0], Size: raw[1], Flags: raw[2], ID: binary.LittleEndian.Uint32(raw[4:])}
		copy(got.Data[:], raw[16:16+got.Size])
		if got != want {
			var history strings.Builder
			for _, call := range s.calls[max(0, s.after[i]-*shown):s.after[i]] {
				fmt.Fprintln(&history, call)
			}
			t.Errorf("%s, %s build, call %d:\n%sGo: %v\nC:  %v", s.name, d.name, s.after[i], &history, want, got)
			return
		}
	}
	require.Len(t, out, len(s.want)*masterRecordBytes)
}

// buildMasters makes the drivers for the masters of some plans, with the suffix _FD in that build.
func buildMasters(t *testing.T, suffix string, plans []*admission.Plan) (sanitized, m3 driver) {
	dir, list := t.TempDir(), "#define MASTERS(X)"
	var text []byte
	for i, plan := range plans {
		header, err := cheader.GenerateMaster(plan, cheader.Options{Prefix: fmt.Sprint("m", i)})
		require.NoError(t, err)
		text, list = append(text, header...), fmt.Sprintf("%s X(m%d)", list, i)
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "masters.h"), append(text, list+"\n"...), 0o600))
	sanitized = driver{"sanitized" + suffix, []string{filepath.Join(dir, "sanitized")}}
	m3 = driver{"Cortex-M3" + suffix, []string{"qemu-arm", filepath.Join(dir, "m3")}}
	compile(t, "FIRMWARE_SANITIZED"+suffix, "-I", dir, "-o", sanitized.command[0], "../master_driver.c")
	compile(t, "FIRMWARE_M3"+suffix, "-I", dir, "-o", m3.command[1], "../master_driver.c", "-lgcc")
	return sanitized, m3
}

func TestMasterFrameForFrame(t *testing.T) {
	begin(t)
	const cycles = 300
	plans, runs := map[string][]*admission.Plan{}, map[*admission.Plan]sim.Options{}
	for i := range *masterCases {
		c, duration, err := campaign.Leaseless(*seed*1000+i, cycles)
		require.NoError(t, err)
		if c.Plan == nil {
			continue
		}
		suffix := ""
		if c.Plan.Network.DataBitrate > 0 {
			suffix = "_FD"
		}
		plans[suffix] = append(plans[suffix], c.Plan)
		runs[c.Plan] = sim.Options{Duration: duration, Seed: c.Seed, VaryHosts: c.VariesHosts()}
	}
	for suffix, plans := range plans {
		sanitized, m3 := buildMasters(t, suffix, plans)
		var calls, frames, takeovers int
		for i, plan := range plans {
			rough := manner{coarse: i%2 == 0, cramped: rand.New(rand.NewPCG(*seed, uint64(i)))}
			s := newMasterScript(t, plan, i, runs[plan], manner{}, rough)
			s.check(t, sanitized)
			if !t.Failed() {
				s.check(t, m3)
			}
			calls, frames, takeovers = calls+len(s.calls), frames+s.frames, takeovers+int(s.takeovers)
		}
		t.Logf("%s: %d networks, %d calls, %d frames of masters, %d claims won by standbys", sanitized.name, len(plans), calls, frames, takeovers)
	}
}
