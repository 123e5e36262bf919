// Package taplog logs a running bus without ever making the bus wait for the disk.
package taplog

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
)

const (
	// backlog is three seconds of the shortest frames at 1 Mbit/s.
	backlog = 1 << 16

	flushInterval = 100 * time.Millisecond
)

type entry struct {
	frame can.Frame
	at    time.Duration
}

// Log writes frames in candump -L format. Its times are the wall clock at the start plus
// monotonic time, so a step of the wall clock does not show.
type Log struct {
	entries chan entry
	lost    int64
	done    chan struct{}
	err     error // set before done is closed
}

// New returns a Log that holds frames until Start.
func New() *Log { return &Log{entries: make(chan entry, backlog), done: make(chan struct{})} }

// Start begins to write, with the given interface name on each line.
func (l *Log) Start(w io.Writer, name string) {
	go func() {
		defer close(l.done)
		if err := l.write(bufio.NewWriter(w), name); err != nil {
			l.err = fmt.Errorf("write log: %w", err)
		}
	}()
}

// Tap takes a frame and its time on the clock of [bus.Now]. It never blocks.
// One goroutine calls it, and not after Close.
func (l *Log) Tap(f can.Frame, at time.Duration) {
	select {
	case l.entries <- entry{f, at}:
	default:
		l.lost++
	}
}

// Done is closed when writing has failed, or after Close.
func (l *Log) Done() <-chan struct{} { return l.done }

// Close writes what is left. Frames that the log had no room for are an error.
func (l *Log) Close() error {
	close(l.entries)
	<-l.done
	if l.err == nil && l.lost > 0 {
		return fmt.Errorf("the log lacks %d frames, because it could not be written fast enough", l.lost)
	}
	return l.err
}

func (l *Log) write(w *bufio.Writer, name string) error {
	origin := time.Duration(time.Now().UnixNano()) - bus.Now()
	flush := time.NewTicker(flushInterval)
	defer flush.Stop()
	var line []byte
	for {
		var err error
		select {
		case e, open := <-l.entries:
			if !open {
				return w.Flush()
			}
			at := origin + e.at
			line = fmt.Appendf(line[:0], "(%010d.%06d) %s %v\n", at/time.Second, at%time.Second/time.Microsecond, name, e.frame)
			_, err = w.Write(line)
		case <-flush.C:
			err = w.Flush()
		}
		if err != nil {
			return err
		}
	}
}
