package daemon

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/wire"
)

const (
	// backlog is three seconds of the shortest frames at 1 Mbit/s.
	backlog = 1 << 16

	flushInterval = 100 * time.Millisecond
)

type entry struct {
	frame wire.Frame
	at    time.Duration
}

// FrameLog writes frames in candump -L format. Its times are the wall clock at the start plus
// monotonic time, so a step of the wall clock does not show.
type FrameLog struct {
	entries chan entry
	lost    int64
	closing chan struct{}
	done    chan struct{}
	err     error // set before done is closed
}

// NewFrameLog returns a FrameLog that holds frames until Start.
func NewFrameLog() *FrameLog {
	return &FrameLog{entries: make(chan entry, backlog), closing: make(chan struct{}), done: make(chan struct{})}
}

// Start begins to write, with the given interface name on each line.
func (l *FrameLog) Start(w io.Writer, name string) {
	go func() {
		defer close(l.done)
		if err := l.write(bufio.NewWriter(w), name); err != nil {
			l.err = fmt.Errorf("write log: %w", err)
		}
	}()
}

// Tap takes a frame and its time on the clock of [bus.Now]. It never blocks.
// One goroutine calls it, and not after Close.
func (l *FrameLog) Tap(f wire.Frame, at time.Duration) {
	select {
	case l.entries <- entry{f, at}:
	default:
		l.lost++
	}
}

// Done is closed when writing has failed, or after Close.
func (l *FrameLog) Done() <-chan struct{} { return l.done }

// Close writes what is left. Frames that the log had no room for are an error.
func (l *FrameLog) Close() error {
	close(l.closing)
	<-l.done
	if l.err == nil && l.lost > 0 {
		return fmt.Errorf("the log lacks %d frames, because it could not be written fast enough", l.lost)
	}
	return l.err
}

// write works in batches: to be woken for each frame would cost more than the bus itself.
func (l *FrameLog) write(w *bufio.Writer, name string) error {
	origin := time.Duration(time.Now().UnixNano()) - bus.Now()
	flush := time.NewTicker(flushInterval)
	defer flush.Stop()
	for last := false; !last; {
		select {
		case <-flush.C:
		case <-l.closing:
			last = true
		}
		for range len(l.entries) {
			e := <-l.entries
			_, _ = w.Write(canlog.AppendWireLine(w.AvailableBuffer(), origin+e.at, name, &e.frame)) // Flush returns its error.
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
	return nil
}
