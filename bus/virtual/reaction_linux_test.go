package virtual_test

import (
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/live/unixsock"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

// peer plays the hub for one program, on a socket that blocks.
type peer struct {
	testing.TB
	fd       int
	in, echo [virtual.RecordSize]byte
}

func (p *peer) write(record []byte) {
	if _, err := unix.Write(p.fd, record); err != nil {
		p.Fatal(err)
	}
}

func (p *peer) read() {
	n, err := unix.Read(p.fd, p.in[:])
	for err == unix.EINTR { //nolint:errorlint // a bare system call
		n, err = unix.Read(p.fd, p.in[:])
	}
	if n != len(p.in) {
		p.Fatal("no answer:", err)
	}
}

func (p *peer) echoOfLast() []byte { return virtual.EchoRecord(p.echo[:], p.in[:]) }

// ask lets the program fall asleep, and returns how long it takes to answer a record.
func (p *peer) ask(record []byte) time.Duration {
	pause := unix.NsecToTimespec(int64(300 * time.Microsecond))
	_ = unix.Nanosleep(&pause, nil)
	start := bus.Now()
	p.write(record)
	p.read()
	return bus.Now() - start
}

func newPeer(t testing.TB, fd int) *peer {
	require.NoError(t, unix.SetNonblock(fd, false))
	timeout := unix.NsecToTimeval(int64(bustest.Patience))
	require.NoError(t, unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &timeout))
	t.Cleanup(func() { unix.Close(fd) })
	return &peer{TB: t, fd: fd}
}

func dialPeer(t testing.TB, plan *admission.Plan) (*peer, bus.Bus) {
	path := filepath.Join(t.TempDir(), "s")
	listener, err := unixsock.Listen(path)
	require.NoError(t, err)
	defer listener.Close()
	dialled := make(chan bus.Bus)
	go func() {
		b, err := virtual.Dial(path, plan.Network.Bitrate)
		assert.NoError(t, err)
		dialled <- b
	}()
	fd, err := listener.Accept()
	for ; err != nil; fd, err = listener.Accept() {
		runtime.Gosched()
	}
	p := newPeer(t, fd)
	p.write(virtual.HelloRecord(int64(plan.Network.Bitrate)))
	return p, <-dialled
}

func reactionPlan(t testing.TB) *admission.Plan {
	n, err := network.Read("", strings.NewReader(`
bus: {bitrate: 1M}
servers:
  - {name: a, node: n, period: 5ms, messages: [{id: 0x100, size: 6}]}
  - {name: b, node: n, period: 10ms, messages: [{id: 0x101, size: 6}]}
  - {name: c, node: m, period: 20ms, messages: [{id: 0x102, size: 6}]}`))
	require.NoError(t, err)
	return admission.NewPlan(n)
}

// bareLoop answers each record with a blocking read and a write.
func bareLoop(t testing.TB) func() time.Duration {
	pair, err := unixsock.Pair()
	require.NoError(t, err)
	require.NoError(t, unix.SetNonblock(pair[1], false))
	go func() {
		defer unix.Close(pair[1])
		for record := make([]byte, virtual.RecordSize); ; {
			if n, _ := unix.Read(pair[1], record); n == 0 {
				return
			} else if n > 0 {
				_, _ = unix.Write(pair[1], record)
			}
		}
	}()
	p, record := newPeer(t, pair[0]), virtual.FrameRecord(can.Frame{})
	return func() time.Duration { return p.ask(record) }
}

// nodeLoop answers each trigger with a queued message.
func nodeLoop(t testing.TB) func() time.Duration {
	plan := reactionPlan(t)
	p, b := dialPeer(t, plan)
	n, err := node.Start(plan, "n", b, node.Options{Margin: time.Hour})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, n.Close()) })
	c := plan.Network.Cycle
	p.write(virtual.FrameRecord(trigger.Claim(c.TriggerID, 1, plan.Digest())))
	var triggers [][]byte
	for cycle := range uint8(trigger.Cycles) {
		word := trigger.Trigger{Cycle: cycle, Nibble: trigger.Nibble(plan.Digest(), cycle), Grants: []int{0, 1, 2}}.Append(nil, 1)[0]
		triggers = append(triggers, virtual.FrameRecord(word.Frame(c.Codec, c.TriggerID)))
	}
	cycle := 0
	return func() time.Duration {
		if err := n.Send(can.Frame{ID: 0x100, Length: 6}); err != nil {
			t.Fatal(err)
		}
		cycle++
		took := p.ask(triggers[cycle%len(triggers)])
		p.write(p.echoOfLast())
		return took
	}
}

// masterLoop answers the echo of each STOP with a trigger.
func masterLoop(t testing.TB) func() time.Duration {
	plan := reactionPlan(t)
	p, b := dialPeer(t, plan)
	m, err := master.Start(plan, b, master.Options{Margin: time.Second})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	p.read() // the claim
	p.ask(p.echoOfLast())
	p.ask(p.echoOfLast())
	return func() time.Duration {
		took := p.ask(p.echoOfLast())
		p.ask(p.echoOfLast())
		return took
	}
}

func TestTheLiveProgramsDoNotAllocate(t *testing.T) {
	for name, loop := range map[string]func(testing.TB) func() time.Duration{"node": nodeLoop, "master": masterLoop} {
		cycle := loop(t)
		assert.Zero(t, testing.AllocsPerRun(200, func() { cycle() }), name)
	}
}

// BenchmarkReaction times the three in turns, so that they meet the same noise.
func BenchmarkReaction(b *testing.B) {
	poll.Dedicate() // as the programs do
	const most = 1 << 20
	names, loops := []string{"bare", "node", "master"}, []func() time.Duration{bareLoop(b), nodeLoop(b), masterLoop(b)}
	times := [3][]time.Duration{make([]time.Duration, 0, most), make([]time.Duration, 0, most), make([]time.Duration, 0, most)}
	b.ReportAllocs()
	for b.Loop() {
		for i, loop := range loops {
			times[i] = append(times[i], loop())
		}
	}
	for i, name := range names {
		slices.Sort(times[i])
		b.ReportMetric(float64(times[i][len(times[i])/2])/1e3, name+"-median-us")
		b.ReportMetric(float64(times[i][len(times[i])*99/100])/1e3, name+"-p99-us")
	}
}
