package gateway

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/node"
)

const (
	// longestLine is far more than any frame needs.
	longestLine = 4096

	// lastWords is how long a gateway that stops waits for each side.
	lastWords = 200 * time.Millisecond
)

// Lines connects a node to lines of text: ID#HEX or candump lines in, ID#HEX lines out,
// or ID##1HEX for an FD message.
// While a queue would refuse a message, it reads no further, so the writer waits and loses nothing.
// With untilEOF the gateway is done once the input has ended and all of it was sent.
func Lines(n *node.Node, in io.Reader, out io.Writer, untilEOF bool, log *zap.Logger) *Gateway {
	g := newGateway(n, log)
	ctx, cancel := context.WithCancel(context.Background())
	read, written := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(read)
		if err := g.readLines(ctx, in); err != nil {
			g.end(fmt.Errorf("read standard input: %w", err))
		} else if untilEOF && n.Flush(ctx) == nil {
			g.end(nil)
		}
	}()
	var writing atomic.Uint64
	go func() {
		defer close(written)
		var line []byte
		g.receive(func(message node.Message) {
			f := message.Wire()
			line = append(f.Append(line[:0]), '\n')
			writing.Store(1)
			_, err := out.Write(line)
			if err != nil {
				g.unwritten.Add(writing.Swap(0))
			}
			writing.Store(0)
			if errors.Is(err, syscall.EPIPE) {
				g.end(nil) // The reader has all it wants, as with head.
			} else if err != nil {
				g.end(fmt.Errorf("write standard output: %w", err))
			}
		})
	}()

	// Either side may block for ever, so neither is waited for long.
	g.stopInput = func() {
		cancel()
		awaitBriefly(read)
	}
	g.stopOutput = func() {
		if !awaitBriefly(written) {
			g.receive(func(node.Message) { g.unwritten.Add(1) })
			g.unwritten.Add(writing.Swap(0))
		}
	}
	return g
}

func awaitBriefly(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-time.After(lastWords):
		return false
	}
}

// readLines sends each line.
func (g *Gateway) readLines(ctx context.Context, in io.Reader) error {
	r := bufio.NewReaderSize(textfile.NewReader(in), longestLine)
	var gate drive.Gate
	for number := 1; ; number++ {
		line, tooLong, err := r.ReadLine()
		line = bytes.TrimSpace(line)
		skip := len(line) == 0 || line[0] == '#' || bytes.HasPrefix(line, []byte("//"))
		message, wrong := canlog.ParseMessage(string(line), g.node.IsFD())
		for tooLong && err == nil {
			wrong = fmt.Errorf("it is longer than %d bytes", longestLine)
			_, tooLong, err = r.ReadLine()
		}
		switch {
		case skip:
		case wrong != nil:
			g.unreadable.Add(1)
			if gate.Open(bus.Now()) {
				g.log.Warn(fmt.Sprintf("standard input, line %d: %v; write one frame a line, like 123#0A0B", number, wrong))
			}
		default:
			refusal := g.sendWait(ctx, message)
			if errors.Is(refusal, node.ErrClosed) {
				return nil
			} else if refusal != nil {
				g.refused(message, refusal, zap.Int("line", number))
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
