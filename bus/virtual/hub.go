package virtual

import (
	"fmt"
	"sync"
	"time"

	"go.einride.tech/can"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/live/unixsock"
	"github.com/servercan/servercan/wire"
)

const maxAttachments = 256

// Config describes a [Hub].
type Config struct {
	Bitrate wire.Bitrate

	// Path, if set, is where the hub serves a Unix socket of mode 0600. A stale socket
	// there is replaced; a live one, or any other file, is an error.
	Path string

	// Tap, if set, sees every classic frame with the instant it ended on the clock of [bus.Now].
	// The bus stands still until it returns, so it must not wait for [Hub.Close].
	Tap func(f can.Frame, end time.Duration)

	// DataBitrate makes it a CAN FD bus. TapWire is Tap for classic and FD frames.
	DataBitrate wire.Bitrate
	TapWire     func(f wire.Frame, end time.Duration)
}

func (c *Config) rates() wire.Rates { return wire.Rates{Nominal: c.Bitrate, Data: c.DataBitrate} }

// Stats counts what a [Hub] has done.
type Stats struct {
	Frames      int64
	BusTime     time.Duration // taken by those frames
	Attachments int64         // ever made
	Overruns    int64         // frames that an attachment missed because it did not read
	Rejected    int64         // attachments cut off: one too many, or not of this protocol
	Withheld    int64         // FD frames that an attachment missed because its program knows only classic ones
}

// Hub is a running virtual bus, made by [NewHub]. Its methods may be called from any goroutine.
// The zero value is a bus that has stopped.
type Hub struct {
	config   Config
	listener *unixsock.Listener // nil without a Path
	waiter   *poll.Waiter
	done     chan struct{}
	err      error // why the bus stopped; set before done is closed

	mu      sync.Mutex
	closed  bool
	joining []int // sockets from Attach
	stats   Stats // as of the last wait
}

// NewHub starts a bus, which runs until Close.
func NewHub(config Config) (*Hub, error) {
	if config.Bitrate < wire.MinBitrate || config.Bitrate > wire.MaxBitrate {
		return nil, fmt.Errorf("bit rate %d is not from %d to %d", config.Bitrate, wire.MinBitrate, wire.MaxBitrate)
	}
	if config.DataBitrate != 0 && (config.DataBitrate < config.Bitrate || config.DataBitrate > wire.MaxDataBitrate) {
		return nil, fmt.Errorf("data bit rate %d is not from the bit rate, %d, to %d", config.DataBitrate, config.Bitrate, wire.MaxDataBitrate)
	}
	waiter, err := poll.NewWaiter()
	if err != nil {
		return nil, err
	}
	h := &Hub{config: config, waiter: waiter, done: make(chan struct{})}
	if config.Path != "" {
		h.listener, err = unixsock.Listen(config.Path)
		if err != nil {
			waiter.Close()
			return nil, err
		}
	}
	go func() {
		defer close(h.done)
		defer h.release()
		h.err = h.run()
	}()
	return h, nil
}

// Attach returns a new attachment in this process. It receives every frame that is
// sent after Attach returns. It is a [bus.FDBus].
func (h *Hub) Attach() (bus.Bus, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed || h.done == nil {
		return nil, bus.ErrClosed
	}
	pair, err := unixsock.Pair()
	if err != nil {
		return nil, fmt.Errorf("attach to the virtual bus: %w", err)
	}
	h.joining = append(h.joining, pair[0])
	h.waiter.Wake()
	return poll.Attach(&link{fd: pair[1], rates: h.config.rates(), up: true})
}

// Stats returns the counts so far. They are final after Close.
func (h *Hub) Stats() Stats {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.stats
}

// Done is closed when the bus has stopped, by Close or by a failure that Close returns.
func (h *Hub) Done() <-chan struct{} {
	if h.done == nil {
		stopped := make(chan struct{})
		close(stopped)
		return stopped
	}
	return h.done
}

// Close stops the bus and removes its socket. Attachments see [bus.LinkDown].
func (h *Hub) Close() error {
	if h.done == nil {
		return nil
	}
	h.mu.Lock()
	h.closed = true
	h.mu.Unlock()
	h.waiter.Wake()
	<-h.done
	return h.err
}

func (h *Hub) release() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.closed = true
	for _, fd := range h.joining {
		unix.Close(fd)
	}
	h.waiter.Close()
	if h.listener != nil {
		h.listener.Close()
	}
}

func (h *Hub) run() error {
	m := medium{Config: h.config}
	defer m.hangUp()
	var fds []unix.PollFd
	var acceptFrom time.Duration
	for {
		h.waiter.Woken()
		if !h.exchange(&m) {
			return nil
		}
		deadline := m.advance(bus.Now())
		listener := -1
		if bus.Now() < acceptFrom {
			deadline = min(deadline, acceptFrom)
		} else if h.listener != nil {
			listener = h.listener.FD
		}
		fds = append(m.flush(fds[:0]), unix.PollFd{Fd: int32(listener), Events: unix.POLLIN})
		h.publish(m.stats)
		if err := h.waiter.Wait(fds, deadline); err != nil {
			return err
		}
		m.read(fds, bus.Now())
		if fds[len(fds)-1].Revents != 0 {
			if fd, err := h.listener.Accept(); err == nil {
				m.join(fd, false)
			} else if !wouldBlock(err) {
				acceptFrom = bus.Now() + retryInterval // out of descriptors: do not spin
			}
		}
	}
}

func (h *Hub) publish(stats Stats) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.stats = stats
}

// exchange takes in new attachments, and reports whether to go on.
func (h *Hub) exchange(m *medium) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, fd := range h.joining {
		m.join(fd, h.config.DataBitrate > 0)
	}
	h.joining, h.stats = nil, m.stats
	return !h.closed
}
