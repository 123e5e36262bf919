package gateway

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

type served struct {
	lone
	gateway *Gateway
	t       *testing.T
	address string
	logs    *observer.ObservedLogs
}

// narrow gives each client a small socket, so that one that does not read soon fills it.
type narrow struct{ net.Listener }

func (l narrow) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return conn, conn.(*net.TCPConn).SetWriteBuffer(16 << 10)
}

func serve(t *testing.T) served { return serveFor(t, newLone(t)) }

func serveFor(t *testing.T, n lone) served {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	core, logs := observer.New(zap.InfoLevel)
	s := served{lone: n, t: t, address: listener.Addr().String(), logs: logs}
	s.gateway = Socketcand(s.Node, narrow{listener}, zap.New(core))
	t.Cleanup(func() { require.NoError(t, s.gateway.Close()) })
	return s
}

type peer struct {
	net.Conn
	t *testing.T
	r *bufio.Reader
}

func (s served) dial() peer {
	conn, err := net.Dial("tcp", s.address)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(bustest.Patience)))
	return peer{conn, s.t, bufio.NewReader(conn)}
}

func (s served) raw() peer { return s.open("can0") }

func (s served) open(name string) peer {
	p := s.dial()
	require.Equal(s.t, []string{"< hi >", "< ok >", "< ok >"}, []string{p.next(), p.ask("< open " + name + " >"), p.ask("< rawmode >")})
	return p
}

func (p peer) next() string {
	text, err := p.r.ReadString('>')
	require.NoError(p.t, err)
	return strings.TrimSpace(text)
}

func (p peer) ask(text string) string {
	_, err := io.WriteString(p, text)
	require.NoError(p.t, err)
	return p.next()
}

func TestClientsShareTheNode(t *testing.T) {
	s := serve(t)
	s.hear(1)
	await(t, func() bool { return s.gateway.Lost()["no_client"] == 1 })
	a, b := s.raw(), s.raw()
	require.Equal(t, "< echo >", a.ask("< send 100 2 1 f1 >< echo >"), "a client does not get its own")
	require.Regexp(t, `^< frame 100 \S+ 01F1 >$`, b.next())
	require.EqualValues(t, 1, s.server().Pending)

	s.hear(1)
	for _, p := range []peer{a, b} {
		var at float64
		_, err := fmt.Sscanf(p.next(), "< frame 0C0 %f 0000000000000000 >", &at)
		require.NoError(t, err)
		require.InDelta(t, time.Now().Unix(), at, bustest.Patience.Seconds())
	}
	require.Equal(t, "< ok >", b.ask("< bcmmode >"))
	s.hear(1)
	a.next()
	require.Equal(t, "< echo >", b.ask("< echo >"))
}

func TestASendIsNeverAnsweredAndARefusalIsCountedAndLogged(t *testing.T) {
	for command, want := range map[string]string{
		"< send 100 2 1 >": "2 bytes in hex must follow", "< send >": "give an identifier", "send 100 0 >": "text outside a command",
		"< fdsend 100 01 1 AA >": "network is classic CAN", "< send 100 9 1 2 3 4 5 6 7 8 9 >": "network is classic CAN",
		"< send 200 0 >": "no server of this node", "< sendrtr 200 2 >": "no server of this node", "< send 100 3 1 2 3 >": "was not sent",
	} {
		s := serve(t)
		require.Equal(t, "< echo >", s.raw().ask(command+"< echo >"), command)
		require.EqualValues(t, 1, s.gateway.Lost()["unreadable_lines"]+s.Status().Rejected, command)
		require.Equal(t, 1, s.logs.FilterMessageSnippet(want).Len(), command)
		require.Zero(t, s.server().Offered)
	}
}

func TestWhatSocketcandPassesOverIsLogged(t *testing.T) {
	s := serve(t)
	require.Equal(t, "< echo >", s.raw().ask("< send 100 1 -80 >\x00< send 100 1 1AB >\r\n< echo >"))
	require.Equal(t, []uint64{2, 0}, []uint64{s.server().Pending, s.gateway.Lost()["unreadable_lines"]})
	require.Equal(t, 1, s.logs.Len())
	require.Contains(t, s.logs.All()[0].Message, "read as 100#AB")
}

func TestOtherWrongCommandsAreAnsweredAndCounted(t *testing.T) {
	s := serve(t)
	early := s.dial()
	early.next()
	require.Contains(t, early.ask("< send 100 0 >"), "open a bus first")
	p := s.raw()
	for _, command := range []string{"<>", "< isotpmode >"} {
		require.Contains(t, p.ask(command), "< error unknown command")
	}
	page := s.dial()
	page.next()
	require.Contains(t, page.ask("POST / HTTP/1.1\r\n\r\n< open x >< send 100 0 >"), "text outside a command")
	_, err := page.r.ReadByte()
	require.ErrorIs(t, err, io.EOF)
	require.Equal(t, []uint64{4, 0}, []uint64{s.gateway.Lost()["unreadable_lines"], s.server().Offered})
}

func TestACommandHasALongestLength(t *testing.T) {
	s := serve(t)
	p := s.raw()
	padded := func(length int) string { return fmt.Sprintf("<%*s", length, "echo >") }
	require.Equal(t, "< echo >", p.ask(padded(8290)))
	require.Contains(t, p.ask(padded(8291)), "longer than 8290 bytes")
	_, err := p.r.ReadByte()
	require.Error(t, err)
	require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	require.EqualValues(t, 1, s.gateway.Lost()["unreadable_lines"])
}

func TestOnlyAClientThatOpensTheBusMayStay(t *testing.T) {
	for command, stays := range map[string]bool{"": false, "< echo >": false, "< open can0 >": true} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			defer far.Close()
			var ended atomic.Bool
			go func() {
				new(server).read(t.Context(), &client{conn: near})
				ended.Store(true)
			}()
			time.Sleep(10*time.Second - 1)
			_, err := io.WriteString(far, " "+command)
			require.NoError(t, err)
			synctest.Wait()
			time.Sleep(time.Nanosecond)
			synctest.Wait()
			require.Equal(t, !stays, ended.Load(), command)
		})
	}
}

func TestClientsAreLimited(t *testing.T) {
	s := serve(t)
	var last peer
	for range mostClients {
		last = s.dial()
		require.Equal(t, "< hi >", last.next())
	}
	require.Contains(t, s.dial().next(), "16 clients are connected")
	last.Close()
	await(t, func() bool { return s.dial().next() == "< hi >" })
}

// crowded fills the queue, and gives each place to a client whose message waits for room.
func crowded(t *testing.T) (s served, peers []peer) {
	s = serve(t)
	for range 4 {
		require.NoError(t, s.SendWire(wire.Frame{ID: 0x100}))
	}
	for range mostClients {
		p := s.dial()
		require.Equal(t, []string{"< hi >", "< ok >"}, []string{p.next(), p.ask("< open can0 >< send 100 0 >")})
		peers = append(peers, p)
	}
	require.Contains(t, s.dial().next(), "16 clients are connected")
	return s, peers
}

func TestClientsThatHaveLeftGiveUpTheirPlaces(t *testing.T) {
	s, peers := crowded(t)
	for i, p := range peers {
		require.EqualValues(t, i, s.server().Dropped, "a message waits until its client's place is needed")
		p.Close()
		await(t, func() bool { return s.dial().next() == "< hi >" })
		await(t, func() bool { return s.server().Dropped > uint64(i) })
	}
	require.Equal(t, []uint64{4 + mostClients, 4}, []uint64{s.server().Offered, s.server().Pending})
}

func TestSoDoesOneThatLeftItsSocketFull(t *testing.T) {
	s, peers := crowded(t)
	p, flood := peers[0], []byte(strings.Repeat("< send 100 0 >", 1<<12))
	for err := error(nil); err == nil; {
		require.NoError(t, p.SetDeadline(time.Now().Add(50*time.Millisecond)))
		_, err = p.Write(flood)
	}
	// With nothing unread, closing sends no reset.
	require.NoError(t, p.SetDeadline(time.Now().Add(time.Millisecond)))
	_, _ = io.Copy(io.Discard, p)
	p.Close()
	await(t, func() bool { return s.dial().next() == "< hi >" })
	await(t, func() bool { return s.server().Dropped > 1 })
}

func TestASlowClientHoldsNothingUp(t *testing.T) {
	const batch = 500
	s := serve(t)
	slow, quick := s.raw(), s.raw()
	// It also waits for room in its server's queue, which has no master.
	_, err := io.WriteString(slow, strings.Repeat("< send 100 0 >", 6))
	require.NoError(t, err)
	for range 4 {
		require.Contains(t, quick.next(), "< frame 100 ")
	}
	total := 0
	for ; s.gateway.Lost()["unwritten"] == 0; total += batch {
		s.hear(batch)
		for i := range batch {
			require.Contains(t, quick.next(), fmt.Sprintf(" %04X000000000000 >", i))
		}
	}
	require.NoError(t, s.gateway.Close())
	require.Equal(t, []uint64{6, 2}, []uint64{s.server().Offered, s.server().Dropped})
	text, err := io.ReadAll(slow.r)
	require.NoError(t, err)
	missing := total - strings.Count(string(text), "0 >")
	require.InDelta(t, missing+batch/20, s.gateway.Lost()["unwritten"], batch/20, "a write that is cut counts whole")
}

func TestFDMessagesAreMarkedUnlessTheClientAsks(t *testing.T) {
	s := serveFor(t, loneOf(t, `
bus: {bitrate: 500k, data_bitrate: 2M}
nodes: [{name: a, fallback: hold}]
servers: [{name: out, node: a, period: 10ms, messages: [{id: 0x100, size: 12, fd: true}]}]
legacy: [{id: 0x0C0, size: 8, fd: true, period: 100ms}]`))
	marked, unmarked := s.raw(), s.open("unmarked")
	s.wire.Play(bus.FrameEvent(bus.Received, &wire.Frame{ID: 0x0C0, Flags: wire.FD | wire.BRS, Length: 2, Data: [64]byte{1, 2}}, 0))
	require.Regexp(t, `^< fdframe 0C0 01 \S+ 0102 >$`, marked.next())
	require.Regexp(t, `^< frame 0C0 \S+ 0102 >$`, unmarked.next())

	require.Equal(t, "< echo >", unmarked.ask("< send 100 C 1 2 3 4 5 6 7 8 9 a b c >< echo >"))
	require.Regexp(t, `^< fdframe 100 00 \S+ 0102030405060708090A0B0C >$`, marked.next())
	require.Equal(t, "< echo >", marked.ask("< fdsend 100 01 9 1 2 3 4 5 6 7 8 9 >< echo >"))
	require.Regexp(t, `^< frame 100 \S+ 010203040506070809 >$`, unmarked.next())
	require.EqualValues(t, 2, s.server().Pending)
}
