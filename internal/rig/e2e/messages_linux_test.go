package e2e

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

// stream is an identifier as candump writes it, and the most bytes of its messages.
type stream struct {
	id   string
	size int
}

var batches atomic.Uint64

// messages returns ID#HEX lines, for each stream in turn. Every fourth round has short ones.
func messages(streams []stream, count int) (lines []string) {
	random := rand.New(rand.NewPCG(batches.Add(1), 0))
	for i := range count {
		s := streams[i%len(streams)]
		data := make([]byte, s.size)
		if i/len(streams)%4 == 3 {
			data = data[:random.IntN(s.size+1)]
		}
		for j := range data {
			data[j] = []byte{0, 0xFF, byte(random.Uint32()), byte(random.Uint32())}[random.IntN(4)]
		}
		lines = append(lines, fmt.Sprintf("%s#%X", s.id, data))
	}
	return lines
}

// byID sorts ID#HEX or candump lines by identifier, and keeps the order within each.
func byID(lines []string) map[string][]string {
	sorted := map[string][]string{}
	for _, line := range lines {
		id, data, _ := strings.Cut(line[strings.LastIndexByte(line, ' ')+1:], "#")
		sorted[id] = append(sorted[id], data)
	}
	return sorted
}

// send writes lines to a node's standard input, and returns them.
func (p *process) send(lines []string) []string {
	p.t.Helper()
	_, err := io.WriteString(p.in, strings.Join(lines, "\n")+"\n")
	require.NoError(p.t, err)
	return lines
}

// expect requires that the next lines of output are these, in order for each identifier.
func (p *process) expect(lines []string) {
	p.t.Helper()
	p.await(fmt.Sprintf("%d messages at %s", len(lines), p.name), func() bool { return len(p.out.lines()) >= p.taken+len(lines) })
	require.Equal(p.t, byID(lines), byID(p.out.lines()[p.taken:]))
	p.taken += len(lines)
}

// exchange sends messages both ways between the nodes of twoNodes.
func exchange(left, right *process, count int) {
	left.t.Helper()
	there, back := left.send(messages(ofLeft, count)), right.send(messages(ofRight, count/2))
	right.expect(there)
	left.expect(back)
}

// device is an attachment of the test itself, as a controller that knows nothing of servercan.
type device struct {
	*rig
	attach.Attachment
}

func (r *rig) device() device {
	a, err := attach.Open(r.bus(0), wire.Rates{Nominal: 500_000})
	require.NoError(r.t, err)
	r.t.Cleanup(func() { a.Close() })
	return device{r, a}
}

// next returns the next event that is wanted.
func (d device) next(wanted func(bus.Event) bool) bus.Event {
	d.t.Helper()
	for deadline := bus.Now() + patience; ; {
		e, err := d.Receive(deadline)
		require.NoError(d.t, err)
		require.Less(d.t, bus.Now(), deadline, "gave up waiting for a frame")
		if wanted(e) {
			return e
		}
	}
}

// put sends frames as they are, each once the one before is on the bus.
func (d device) put(lines ...string) []string {
	d.t.Helper()
	for _, line := range lines {
		require.NoError(d.t, d.Send(bustest.Frame(d.t, line)))
		d.next(func(e bus.Event) bool { return e.Kind == bus.Sent })
	}
	return lines
}

// backlog returns the frames that the device has received and not yet looked at.
func (d device) backlog() (frames []can.Frame) {
	for {
		e, err := d.Receive(0)
		require.NoError(d.t, err)
		switch e.Kind {
		case bus.None:
			return frames
		case bus.Received:
			frames = append(frames, e.Frame)
		}
	}
}
