package gateway

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/wire"
)

type served struct {
	lone
	gateway *Gateway
	t       *testing.T
	address string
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

func serve(t *testing.T) served {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s := served{lone: newLone(t), t: t, address: listener.Addr().String()}
	s.gateway = Socketcand(s.Node, narrow{listener}, quiet)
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

func (s served) raw() peer {
	p := s.dial()
	require.Equal(s.t, []string{"< hi >", "< ok >", "< ok >"}, []string{p.next(), p.ask("< open can0 >"), p.ask("< rawmode >")})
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

// The forms are those of socketcand's doc/protocol.md, and of what python-can sends.
func TestSendCommands(t *testing.T) {
	for words, want := range map[string]string{
		"123 0": "123#", "1AAAAAAA 2 1 F1": "1AAAAAAA#01F1", "00000123 1 ff": "00000123#FF", "800 0": "00000800#", "7 1 0": "007#00",
	} {
		f, err := parseSend("send", strings.Fields(words))
		require.NoError(t, err)
		require.Equal(t, wire.FromCAN(bustest.Frame(t, want)), f)
	}
	for _, words := range []string{"", "123", "20000000 0", "-1 0", "0x1 0", "1 9 0 0 0 0 0 0 0 0 0", "1 2 0", "1 1 0 0", "1 1 100", "1 1 g"} {
		_, err := parseSend("send", strings.Fields(words))
		require.Error(t, err, words)
	}
}

func TestReports(t *testing.T) {
	for frame, want := range map[string]string{
		"123#11223344": "< frame 123 23.004242 11223344 >", "00000123#": "< frame 00000123 23.004242  >", "123#R4": "< rtr 123 23.004242 4 >",
	} {
		require.Equal(t, "\n"+want, string(appendReport(nil, new(wire.FromCAN(bustest.Frame(t, frame))), time.Unix(23, 4_242_999))))
	}
	buffer, at := make([]byte, 0, 256), time.Now()
	require.Zero(t, testing.AllocsPerRun(10, func() { appendReport(buffer, &wire.Frame{ID: wire.Extended(0), Flags: wire.FD, Length: 64}, at) }))
}

func FuzzCommands(f *testing.F) {
	f.Add("< open x >\n<send 123 2 1 2>< sendrtr 1FFFFFFF 8 >")
	f.Fuzz(func(t *testing.T, text string) {
		r := bufio.NewReaderSize(strings.NewReader(text), longestCommand)
		for words, err := readCommand(r); err == nil; words, err = readCommand(r) {
			if len(words) == 0 {
				continue
			}
			if frame, err := parseSend(words[0], words[1:]); err == nil {
				require.NoError(t, frame.Validate())
			}
		}
	})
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

func TestWrongCommandsAreAnsweredAndCounted(t *testing.T) {
	s := serve(t)
	early := s.dial()
	early.next()
	require.Contains(t, early.ask("< send 100 0 >"), "open a bus first")
	p := s.raw()
	for command, want := range map[string]string{
		"<>": "unknown command", "< isotpmode >": "unknown command", "< send 100 2 1 >": "2 bytes must follow",
		"< send 200 0 >": "no server of this node", "< sendrtr 200 2 >": "no server of this node",
	} {
		require.Regexp(t, "^< error .*"+want, p.ask(command))
	}
	for text, want := range map[string]string{
		"POST / HTTP/1.1\r\n\r\n< open x >< send 100 0 >": "text outside a command", "<" + strings.Repeat(" ", longestCommand): "longer than 256",
	} {
		p := s.dial()
		p.next()
		require.Contains(t, p.ask(text), want)
		_, err := p.r.ReadByte()
		require.ErrorIs(t, err, io.EOF)
	}
	require.Equal(t, []uint64{6, 2, 0}, []uint64{s.gateway.Lost()["unreadable_lines"], s.Status().Rejected, s.server().Offered})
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

func TestFDCommandsAndReports(t *testing.T) {
	f, err := parseSend("fdsend", strings.Fields("123 01 10 1 2 3 4 5 6 7 8 9 A"))
	require.NoError(t, err)
	require.Equal(t, "123##10102030405060708090A", f.String())
	require.Equal(t, "\n< fdframe 123 01 23.000000 0102030405060708090A >", string(appendReport(nil, &f, time.Unix(23, 0))))
	f.Length = 2
	require.Equal(t, "\n< frame 123 23.000000 0102 >", string(appendReport(nil, &f, time.Unix(23, 0))))
	for _, words := range []string{"123 01", "123 08 0", "123 01 65", "123 01 2 1"} {
		_, err := parseSend("fdsend", strings.Fields(words))
		require.Error(t, err, words)
	}
	require.Equal(t, "< error the network is classic CAN >", serve(t).raw().ask("< fdsend 100 01 1 AA >"))
}
