package gateway

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const (
	mostClients = 16

	// clientBacklog is how many messages wait for a client, beside those in its socket.
	clientBacklog = 4096

	// openTime is how long a client may hold a place without opening the bus.
	openTime = 10 * time.Second

	// rawPause follows the answer to rawmode, which python-can must find alone in a read.
	rawPause = 100 * time.Millisecond

	// longestWrite keeps a write within one TCP segment, so that no report arrives in halves.
	longestWrite = 1000

	acceptPause = 100 * time.Millisecond

	// unmarkedBus is the name to open for a client that skips each fdframe, as python-can and SavvyCAN do.
	unmarkedBus = "unmarked"
)

// server is a gateway that speaks socketcand's raw mode.
type server struct {
	*Gateway
	clientsMu sync.Mutex
	clients   []*client

	readers, writers                         sync.WaitGroup
	fullGate, slowGate, wrongGate, lossyGate drive.Gate
}

type client struct {
	conn net.Conn
	log  *zap.Logger

	raw, unmarked bool // guarded by the server's clientsMu

	// sending is set while a message of the client may be waiting for room. hurry ends such waits for good.
	sending atomic.Bool
	hurry   context.CancelFunc

	// out is closed once the client is off the server's list and its reader has ended.
	out chan output
}

// output is a reply, or else a message.
type output struct {
	reply           string
	pause, unmarked bool
	message         wire.Frame
	at              time.Time
}

// Socketcand connects a node to the clients of a listener, which it then owns. As on a CAN
// interface, a client gets the messages of other nodes and of other clients, and not its own.
// A full queue makes the client that sends wait. One that does not read loses messages.
func Socketcand(n *node.Node, listener net.Listener, log *zap.Logger) *Gateway {
	s := &server{Gateway: newGateway(n, log)}
	if n.IsFD() {
		log.Info("FD messages go to clients as fdframe, which python-can and SavvyCAN skip; with those, open the bus named " + unmarkedBus)
	}
	input, stopInput := context.WithCancel(context.Background())
	received := make(chan struct{})
	s.readers.Go(func() { s.accept(input, listener, received) })
	go func() {
		defer close(received)
		s.receive(func(message node.Message) {
			if s.broadcast(message.Wire(), time.Now().Add(message.At-bus.Now()), nil) == 0 && !message.IsTick() {
				s.noClient.Add(1)
			}
		})
	}()
	s.stopInput = func() {
		stopInput()
		listener.Close()
		s.readers.Wait()
	}
	s.stopOutput = func() {
		<-received
		s.writers.Wait()
	}
	return s.Gateway
}

// accept serves clients. Their input stops when ctx ends, and their output once received is closed.
func (s *server) accept(ctx context.Context, listener net.Listener, received <-chan struct{}) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(acceptPause) // out of descriptors, for now
			continue
		}
		patience, hurry := context.WithCancel(ctx)
		c := &client{conn: conn, log: s.log.With(zap.Stringer("client", conn.RemoteAddr())), hurry: hurry}
		if !s.admit(c) {
			hurry()
			s.turnAway(c)
			continue
		}
		read := make(chan struct{})
		s.readers.Go(func() {
			defer close(read)
			defer hurry()
			// What the client has sent by then is still taken.
			defer context.AfterFunc(ctx, func() { _ = conn.SetReadDeadline(time.Now().Add(lastWords)) })()
			s.read(patience, c)
		})
		s.writers.Go(func() {
			var writer sync.WaitGroup
			writer.Go(func() { s.write(c) })
			<-read
			if ctx.Err() != nil {
				<-received
			}
			s.remove(c)
			_ = conn.SetWriteDeadline(time.Now().Add(lastWords)) // It may have closed.
			writer.Wait()
			conn.Close()
		})
	}
}

func (s *server) admit(c *client) bool {
	s.clientsMu.Lock()
	defer s.clientsMu.Unlock()
	if len(s.clients) == mostClients && !s.makeRoom() {
		return false
	}
	c.out = make(chan output, clientBacklog)
	s.clients = append(s.clients, c)
	return true
}

// makeRoom takes the place of a client that has left. Until then its messages have waited for room
// in their queue; those that find none now are dropped and counted.
func (s *server) makeRoom() bool {
	if i := slices.IndexFunc(s.clients, func(c *client) bool { return poll.HungUp(c.conn) }); i >= 0 {
		s.clients[i].hurry()
		s.clients = slices.Delete(s.clients, i, i+1)
		return true
	}
	// A client's farewell may be stuck behind all that it sent. Its host then answers any text
	// with a reset, which the next newcomer finds.
	for _, c := range s.clients {
		if c.sending.Load() {
			c.offer(output{reply: "\n"})
		}
	}
	return false
}

func (s *server) turnAway(c *client) {
	err := fmt.Errorf("%d clients are connected, which is the most", mostClients)
	if s.mayLog(&s.fullGate) {
		c.log.Warn("a client was turned away: " + err.Error())
	}
	_, _ = io.WriteString(c.conn, errorReply(err)) // A new socket has room for it.
	c.conn.Close()
}

func (s *server) remove(c *client) {
	s.clientsMu.Lock()
	defer s.clientsMu.Unlock()
	s.clients = slices.DeleteFunc(s.clients, func(other *client) bool { return other == c })
	close(c.out)
}

// broadcast gives a message to each client in raw mode but its sender, and returns their number.
func (s *server) broadcast(message wire.Frame, at time.Time, sender *client) (count int) {
	s.clientsMu.Lock()
	defer s.clientsMu.Unlock()
	for _, c := range s.clients {
		if c == sender || !c.raw {
			continue
		}
		count++
		if !c.offer(output{message: message, at: at, unmarked: c.unmarked}) {
			s.unwritten.Add(1)
			if s.mayLog(&s.slowGate) {
				c.log.Warn("a client does not read, so it loses messages")
			}
		}
	}
	return count
}

// offer never waits. A client that does not read loses its replies too.
func (c *client) offer(o output) bool {
	select {
	case c.out <- o:
		return true
	default:
		return false
	}
}

// write leaves the connection open if it fails, since commands may still wait to be read.
func (s *server) write(c *client) {
	var text []byte
	var messages uint64
	for o := range c.out {
		if o.reply == "" {
			text, messages = appendReport(text, &o.message, o.at, o.unmarked), messages+1
			if len(c.out) > 0 && len(text) < longestWrite {
				continue
			}
		}
		if _, err := c.conn.Write(append(text, o.reply...)); err != nil {
			s.unwritten.Add(messages)
		} else if o.pause {
			time.Sleep(rawPause)
		}
		text, messages = text[:0], 0
	}
}

// read obeys a client until it leaves or breaks the protocol. Its messages wait for room until ctx ends.
func (s *server) read(ctx context.Context, c *client) {
	idle := time.AfterFunc(openTime, func() { _ = c.conn.SetReadDeadline(time.Now()) })
	defer idle.Stop()
	c.offer(output{reply: "< hi >"})
	r := bufio.NewReaderSize(c.conn, longestCommand)
	for opened, unmarked := false, false; ; {
		switch name, rest, err := readCommand(r); {
		case errors.Is(err, io.EOF):
			return
		case errors.Is(err, errNoCommand) && opened: // Before that, it may be a web page that posts to the port.
			s.wrong(c, err)
		case err != nil:
			s.object(c, err)
			return
		case name == "echo":
			c.offer(output{reply: "< echo >"})
		case name == "open": // There is one bus, and any name means it.
			opened, unmarked = true, rest == unmarkedBus
			idle.Stop()
			c.offer(output{reply: "< ok >"})
		case !opened:
			s.object(c, errors.New("open a bus first, by any name"))
		case name == "rawmode", name == "bcmmode":
			s.setMode(c, name == "rawmode", unmarked)
		case sendForms[name] != "":
			s.send(ctx, c, name, rest)
		default:
			s.object(c, errors.New("unknown command: only open, rawmode, bcmmode, send, sendrtr, fdsend and echo are served"))
		}
	}
}

// setMode lets no message come before its answer, and none be missed after it.
func (s *server) setMode(c *client, raw, unmarked bool) {
	s.clientsMu.Lock()
	defer s.clientsMu.Unlock()
	c.raw, c.unmarked = raw, unmarked
	c.offer(output{reply: "< ok >", pause: raw})
}

// send never answers, whatever becomes of the message. Neither does socketcand.
func (s *server) send(ctx context.Context, c *client, command, text string) {
	message, lossy, err := parseSend(command, text)
	if err == nil && message.IsFD() && !s.node.IsFD() {
		err = errors.New("it is a CAN FD frame, and the network is classic CAN")
	}
	if err != nil {
		s.wrong(c, err)
		return
	}
	if lossy && s.mayLog(&s.lossyGate) {
		c.log.Warn("a client's command holds more than its frame can; as socketcand would, it is read as " + message.String())
	}
	c.sending.Store(true)
	err = s.sendWait(ctx, message)
	c.sending.Store(false)
	if err != nil {
		s.refused(message, err, zap.Stringer("client", c.conn.RemoteAddr()))
		return
	}
	s.broadcast(message, time.Now(), c)
}

func (s *server) wrong(c *client, err error) {
	s.unreadable.Add(1)
	if s.mayLog(&s.wrongGate) {
		c.log.Warn("a client's command was not understood: " + err.Error())
	}
}

// object is wrong with an answer.
func (s *server) object(c *client, err error) {
	s.wrong(c, err)
	c.offer(output{reply: errorReply(err)})
}
