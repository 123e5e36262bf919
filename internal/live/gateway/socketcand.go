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
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/drive"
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
)

// server is a gateway that speaks socketcand's raw mode.
type server struct {
	*Gateway
	clientsMu sync.Mutex
	clients   []*client

	readers, writers              sync.WaitGroup
	fullGate, slowGate, wrongGate drive.Gate
}

type client struct {
	conn net.Conn
	log  *zap.Logger
	raw  bool // guarded by the server's clientsMu

	// out is closed once the client is off the server's list and its reader has ended.
	out chan output
}

// output is a reply, or else a message.
type output struct {
	reply   string
	pause   bool
	message wire.Frame
	at      time.Time
}

// Socketcand connects a node to the clients of a listener, which it then owns. As on a CAN
// interface, a client gets the messages of other nodes and of other clients, and not its own.
// A full queue makes the client that sends wait. One that does not read loses messages.
func Socketcand(n *node.Node, listener net.Listener, log *zap.Logger) *Gateway {
	s := &server{Gateway: newGateway(n, log)}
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
		c := &client{conn: conn, log: s.log.With(zap.Stringer("client", conn.RemoteAddr()))}
		if !s.admit(c) {
			s.turnAway(c)
			continue
		}
		read := make(chan struct{})
		s.readers.Go(func() {
			defer close(read)
			s.read(ctx, c)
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
	if len(s.clients) == mostClients {
		return false
	}
	c.out = make(chan output, clientBacklog)
	s.clients = append(s.clients, c)
	return true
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
		if !c.offer(output{message: message, at: at}) {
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
			text, messages = appendReport(text, &o.message, o.at), messages+1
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

// read obeys a client until it leaves or breaks the protocol, or ctx ends.
func (s *server) read(ctx context.Context, c *client) {
	idle := time.AfterFunc(openTime, func() { _ = c.conn.SetReadDeadline(time.Now()) })
	defer idle.Stop()
	// What the client has sent by then is still taken.
	defer context.AfterFunc(ctx, func() { _ = c.conn.SetReadDeadline(time.Now().Add(lastWords)) })()
	c.offer(output{reply: "< hi >"})
	r := bufio.NewReaderSize(c.conn, longestCommand)
	for opened := false; ; {
		words, err := readCommand(r)
		if err != nil {
			if !errors.Is(err, io.EOF) {
				s.wrong(c, err)
			}
			return
		}
		switch {
		case slices.Equal(words, []string{"echo"}):
			c.offer(output{reply: "< echo >"})
		case len(words) == 2 && words[0] == "open": // There is one bus, and any name means it.
			opened = true
			idle.Stop()
			c.offer(output{reply: "< ok >"})
		case !opened:
			s.wrong(c, errors.New("open a bus first, by any name"))
		case slices.Equal(words, []string{"rawmode"}):
			s.setMode(c, true)
		case slices.Equal(words, []string{"bcmmode"}):
			s.setMode(c, false)
		case len(words) > 0 && (words[0] == "send" || words[0] == "sendrtr" || words[0] == "fdsend"):
			s.send(ctx, c, words)
		default:
			s.wrong(c, errors.New("unknown command: only open, rawmode, bcmmode, send, fdsend and echo are served"))
		}
	}
}

// setMode lets no message come before its answer, and none be missed after it.
func (s *server) setMode(c *client, raw bool) {
	s.clientsMu.Lock()
	defer s.clientsMu.Unlock()
	c.raw = raw
	c.offer(output{reply: "< ok >", pause: raw})
}

func (s *server) send(ctx context.Context, c *client, words []string) {
	message, err := parseSend(words[0], words[1:])
	if err == nil && message.IsFD() && !s.node.IsFD() {
		err = errors.New("the network is classic CAN")
	}
	if err != nil {
		s.wrong(c, err)
		return
	}
	if err := s.sendWait(ctx, message); err != nil {
		s.refused(message, err, zap.Stringer("client", c.conn.RemoteAddr()))
		c.offer(output{reply: errorReply(err)})
		return
	}
	s.broadcast(message, time.Now(), c)
}

func (s *server) wrong(c *client, err error) {
	s.unreadable.Add(1)
	c.offer(output{reply: errorReply(err)})
	if s.mayLog(&s.wrongGate) {
		c.log.Warn("a client's command was not understood: " + err.Error())
	}
}
